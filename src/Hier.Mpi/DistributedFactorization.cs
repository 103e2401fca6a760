using System.Numerics;
using Han.Compression;
using Hier.Solvers;

namespace Hier.Mpi;

/// <summary>The ULV factors of a distributed HSS matrix H. Vectors are divided as for <see cref="Matrix"/>.</summary>
/// <inheritdoc cref="DistributedMatrix{T}" path="/remarks|/typeparam"/>
public sealed class DistributedFactorization<T>
    where T : unmanaged, INumberBase<T>
{
    internal DistributedFactorization(DistributedHssMatrix<T> matrix, UlvFactorization<T> local) =>
        (Matrix, Local, Number) = (matrix, local, matrix.Team.NextNumber());

    /// <summary>The matrix that was factorized, which scatters and gathers vectors.</summary>
    public DistributedHssMatrix<T> Matrix { get; }

    /// <inheritdoc cref="Factorization{T}.LogAbsDeterminant"/>
    public double LogAbsDeterminant => Local.LogAbsDeterminant;

    /// <inheritdoc cref="Factorization{T}.DeterminantSign"/>
    public T DeterminantSign => Local.DeterminantSign;

    /// <inheritdoc cref="UlvFactorization{T}.IsPositiveDefinite"/>
    public bool IsPositiveDefinite => Local.IsPositiveDefinite;

    internal UlvFactorization<T> Local { get; }

    internal int Number { get; }

    /// <summary>Returns this rank's part of the x with H·x = b.</summary>
    /// <param name="b">This rank's part of the right-hand side.</param>
    /// <param name="transposition">Whether to solve with Hᵀ or Hᴴ instead.</param>
    /// <exception cref="ArgumentException">A part has the wrong length, or an entry that is not finite.</exception>
    public T[] Solve(ReadOnlySpan<T> b, Transposition transposition = Transposition.None)
    {
        var x = new T[Matrix.Indices.Length];
        Solve(b, x, 1, transposition);
        return x;
    }

    /// <summary>Writes this rank's part of the x with H·x = b to a destination.</summary>
    /// <inheritdoc cref="Solve(ReadOnlySpan{T}, Span{T}, int, Transposition)"/>
    public void Solve(ReadOnlySpan<T> b, Span<T> destination, Transposition transposition = Transposition.None) =>
        Solve(b, destination, 1, transposition);

    /// <summary>Solves for several right-hand sides at once, which is much faster than one by one.</summary>
    /// <param name="b">This rank's parts of the input, vector after vector.</param>
    /// <param name="destination">Receives its parts of the result, laid out alike. It may overlap the input.</param>
    /// <param name="count">The number of right-hand sides.</param>
    /// <param name="transposition">Whether to solve with Hᵀ or Hᴴ instead.</param>
    /// <exception cref="ArgumentException">A span has the wrong length, or the input has an entry that is not finite.</exception>
    /// <exception cref="OverflowException">The solution is too large for double precision.</exception>
    public void Solve(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition = Transposition.None) =>
        Matrix.Team.Call(nameof(Solve), b, destination, (input, output) =>
        {
            Matrix.Begin(count).Add("the factors", $"number {Number}").Add(nameof(transposition), transposition);
            Matrix.RequireParts(input.Length, count, nameof(b));
            Matrix.RequireParts(output.Length, count, nameof(destination));
            Local.SolvePart(input, output, count, transposition);
            return true;
        });

    /// <inheritdoc cref="UlvFactorization{T}.EstimateCondition"/>
    public double EstimateCondition() => Matrix.Team.Call(nameof(EstimateCondition), () =>
    {
        Matrix.Team.Terms.Add("the factors", $"number {Number}");
        return Local.EstimateCondition();
    });
}
