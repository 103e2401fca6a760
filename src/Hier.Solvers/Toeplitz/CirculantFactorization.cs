using System.Numerics;
using Han.Compression;

namespace Hier.Solvers;

/// <summary>A nonsingular circulant matrix, as the Fourier transform and its eigenvalues.</summary>
internal sealed class CirculantFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearOperator<T> inverse;

    public CirculantFactorization(LinearOperator<T> matrix, CirculantSpectrum<T> spectrum)
        : base(spectrum.Normalized.Length)
    {
        var determinant = new RunningProduct();
        for (int k = 0; k < Order; k++)
        {
            double modulus = Complex.Abs(spectrum.Normalized[k]);
            if (modulus * ToeplitzFactorization<T>.ConditionLimit <= spectrum.Largest)
            {
                throw new SingularMatrixException(
                    $"The circulant matrix is singular to working precision: eigenvalue {k} is at most 1e-14 times the " +
                    "largest. Use SolveMinimumNorm for the shortest least-squares solution.");
            }

            determinant.Multiply(spectrum.Normalized[k]);
        }

        (LogAbsDeterminant, DeterminantSign) = determinant.Result<T>((long)Order * spectrum.Exponent);
        (Operator, inverse) = (matrix, spectrum.PseudoInverse(0));
    }

    public override double LogAbsDeterminant { get; }

    public override T DeterminantSign { get; }

    public override FactorizationRoute Route => FactorizationRoute.Fourier;

    internal override LinearOperator<T> Operator { get; }

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition) =>
        inverse.Multiply(b, destination, count, transposition);
}
