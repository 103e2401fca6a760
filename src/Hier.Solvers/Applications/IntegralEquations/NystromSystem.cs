using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// What every integral equation shares: a compressed, factorized matrix, and the check of a solution on a finer grid.
/// </summary>
internal sealed class NystromSystem<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>About how many points between the nodes a solution is checked at.</summary>
    public const int CheckedPoints = 64;

    private const double ToleranceFloor = 1e-12;

    /// <summary>The tolerance bounds the largest residual, but compression bounds only a norm of the whole matrix.</summary>
    private const double CompressionMargin = 100;

    /// <summary>The tolerance is relative to the data as long as the solution is at most this many times larger.</summary>
    private const double OrdinaryGrowth = 10;

    /// <summary>Compresses and factorizes. The advice is for a singular matrix, in the equation's own terms.</summary>
    public NystromSystem(
        IMatrixSource<T> source, PointSet points, string advice, CompressionOptions? options, CancellationToken cancellation)
    {
        options ??= new();
        Tolerance = Math.Max(options.Tolerance, ToleranceFloor);
        Options = options with { Tolerance = Tolerance / CompressionMargin };
        Matrix = Factorization.Compress(source, points, Options, Purpose.Determinant, null, cancellation).Matrix;
        try
        {
            Factors = Factorization.FactorizeOnce(Matrix, new(), cancellation);
            options.Progress?.Report(1);
        }
        catch (SingularMatrixException)
        {
            throw new SingularMatrixException($"The integral equation has no unique solution at this tolerance. {advice}");
        }
    }

    /// <summary>The largest residual allowed, relative to the data.</summary>
    public double Tolerance { get; }

    /// <summary>The options that matrices are compressed with.</summary>
    public CompressionOptions Options { get; }

    public HierarchicalMatrix<T> Matrix { get; }

    public Factorization<T> Factors { get; }

    /// <summary>
    /// Returns the largest residual of a solution relative to the data, and refuses one that misses the tolerance.
    /// </summary>
    /// <param name="fine">The equation on a grid twice as fine.</param>
    /// <param name="rows">The rows of it to check.</param>
    /// <param name="solution">The solution, interpolated to that grid.</param>
    /// <param name="data">The right-hand side on that grid.</param>
    /// <param name="offset">A constant that the solution adds to every row.</param>
    /// <param name="advise">Says where a row lies and what to do about it.</param>
    /// <param name="cancellation">Stops the check.</param>
    public double Check(
        IMatrixSource<T> fine, int[] rows, T[] solution, T[] data, T offset, Func<int, string> advise,
        CancellationToken cancellation)
    {
        T[] product = ExactProduct.Rows(fine, rows, solution, Options, cancellation);
        (double residual, int worst) = rows.Select((row, i) => (Scalar.Abs(product[i] + offset - data[row]), row)).Max();
        double scale = Vectors.MaxAbs<T>(data), error = residual == 0 ? 0 : residual / scale;

        // A solution far larger than its data carries rounding and compression errors in proportion, whatever the nodes.
        if (Options.MaxRank is null && !(residual <= Tolerance * Math.Max(scale, Vectors.MaxAbs<T>(solution) / OrdinaryGrowth)))
        {
            throw new ToleranceNotMetException(
                FormattableString.Invariant($"The residual is {error:0.0e0}, over the tolerance {Tolerance:0.0e0}, ") +
                advise(worst), Tolerance, error);
        }

        return error;
    }
}
