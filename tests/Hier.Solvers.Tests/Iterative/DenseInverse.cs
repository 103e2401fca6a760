using System.Numerics;
using Han.Compression;
using MathNet.Numerics.LinearAlgebra;

namespace Hier.Solvers.Tests.Iterative;

/// <summary>A factorization that is nothing but Math.NET's inverse.</summary>
internal sealed class DenseInverse<T>(Matrix<T> a) : Factorization<T>(a.RowCount)
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearOperator<T> inverse = LinearOperator.FromMatrix(a.Inverse());

    public override double LogAbsDeterminant => throw new NotSupportedException();

    public override T DeterminantSign => throw new NotSupportedException();

    public override FactorizationRoute Route => FactorizationRoute.Dense;

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition) =>
        inverse.Multiply(b, destination, count, transposition);
}
