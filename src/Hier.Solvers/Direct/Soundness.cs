using System.Globalization;
using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>
/// When the factors of a compressed matrix are refused, in any format, and what the refusal says. A factorization throws the bare
/// cause; <see cref="WithRemedy"/> around it adds what would work.
/// </summary>
internal static class Soundness
{
    /// <summary>A smallest singular value below this fraction of ‖H‖₂ is rounding noise.</summary>
    public const double RoundingLevel = 4 * Scalar.Epsilon;

    /// <summary>One below this fraction of the estimated ‖A − H‖₂, itself an upper bound, is compression noise.</summary>
    private const double ErrorLevel = 0.1;

    /// <summary>A random unit vector has about 1/√N of itself along a direction, and hardly ever this many times less.</summary>
    private const double Unlucky = 1000;

    /// <summary>A nugget that is named is this many times one that worked, as a new compression has a new error.</summary>
    private const double NuggetMargin = 3;

    /// <summary>Whether the caller accepts factors whose solutions mean nothing by themselves.</summary>
    public static bool IsLoose<T>(HierarchicalMatrix<T> h, FactorizationOptions options)
        where T : unmanaged, INumberBase<T> => options.AsPreconditioner || h.Record.MaxRank is not null;

    /// <summary>Whether to try Cholesky first. It refuses a matrix that must have it and cannot.</summary>
    public static bool TriesCholesky<T>(HierarchicalMatrix<T> h, FactorizationOptions options)
        where T : unmanaged, INumberBase<T> => h.Record.Mirror<T>() == (Scalar.IsComplex<T>() ? Op.Adjoint : Op.Transpose)
        ? options.Method != FactorizationMethod.General
        : options.Method != FactorizationMethod.PositiveDefinite ? false : throw new NotPositiveDefiniteException(
            "Cholesky needs a matrix known to equal its adjoint. Declare its source MatrixStructure.PositiveDefinite, " +
            "or use FactorizationMethod.General.");

    /// <summary>Whether nothing but Cholesky will do.</summary>
    public static bool MustBeDefinite<T>(HierarchicalMatrix<T> h, FactorizationOptions options)
        where T : unmanaged, INumberBase<T> => options.Method == FactorizationMethod.PositiveDefinite
        || (h.Record.Structure == MatrixStructure.PositiveDefinite && !IsLoose(h, options));

    /// <summary>After Cholesky has failed, refuses the matrix unless a general factorization may take its place.</summary>
    public static void RequireMayBeIndefinite<T>(HierarchicalMatrix<T> h, FactorizationOptions options)
        where T : unmanaged, INumberBase<T>
    {
        if (MustBeDefinite(h, options))
        {
            throw new NotPositiveDefiniteException(
                "The matrix is not positive definite: the source is singular or indefinite, or has an eigenvalue below the " +
                Invariant($"absolute error of {AbsoluteError(h):0.0e0}."));
        }
    }

    /// <summary>The refusal for a pivot that is zero.</summary>
    public static SingularMatrixException Singular() => new("The matrix is singular to working precision.");

    /// <summary>Pivots need not reveal a small singular value, so inverse iteration looks for one.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="solve">Overwrites a vector x with op(H)⁻¹·x, unchecked.</param>
    /// <param name="loose">Whether to refuse only what is singular to working precision.</param>
    public static void RequireNonsingular<T>(HierarchicalMatrix<T> h, Action<T[], Op> solve, bool loose)
        where T : unmanaged, INumberBase<T>
    {
        if (h.RowTree.Count == 0)
        {
            return;
        }

        double norm = h.Record.Error.Matrix.Spectral, rounding = RoundingLevel * norm;
        double noise = Math.Max(rounding, loose ? 0 : ErrorLevel * h.Record.Error.Error.Spectral);
        T[] x = NormEstimate.StartVector<T>(h.RowCount, 1, h.Team);
        solve(x, Op.None);
        double growth = h.Team.Norm<T>(x);
        if (Unlucky * Math.Sqrt(h.RowTree.Count) * growth * noise < 1)
        {
            return;
        }

        Vectors.ScaleReal<T>(x, 1 / growth);
        solve(x, Op.Adjoint);
        double smallest = 1 / h.Team.Norm<T>(x);
        if (!(smallest > noise))
        {
            throw !(smallest > rounding) ? Singular() : new SingularMatrixException(
                "The matrix is singular to within its compression error: its condition number is about " +
                Invariant($"{norm / smallest:0e0} and the error {h.EstimatedError:0.0e0}."));
        }
    }

    /// <summary>‖A − H‖₂, or the rounding error of a factorization if that is more.</summary>
    public static double AbsoluteError<T>(HierarchicalMatrix<T> h)
        where T : unmanaged, INumberBase<T> =>
        Math.Max(h.Record.Error.Error.Spectral, RoundingLevel * h.Record.Error.Matrix.Spectral);

    /// <summary>Factorizes, and adds to a refusal the points that coincide and a nugget that has been tried.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="options">The caller's options.</param>
    /// <param name="factorize">Factorizes H itself for null, and otherwise H plus that number on its diagonal.</param>
    public static TFactors WithRemedy<T, TFactors>(
        HierarchicalMatrix<T> h, FactorizationOptions options, Func<T?, TFactors> factorize)
        where T : unmanaged, INumberBase<T>
    {
        // No nugget mends a missing symmetry, so that refusal goes out as it is.
        TriesCholesky(h, options);
        try
        {
            return factorize(null);
        }
        catch (ArithmeticException refusal) when (IsRefusal(refusal))
        {
            double? nugget = WorkingShift(h, shift => factorize(Scalar.FromReal<T>(shift)));
            string? coincidence = Coincidence(h);
            bool mayBeLoose = coincidence is null && !IsLoose(h, options)
                && h.Record.Error.Error.Spectral > RoundingLevel * h.Record.Error.Matrix.Spectral;
            string message = $"{refusal.Message} {coincidence}" +
                (nugget is null ? "Regularise it with a nugget." : Invariant($"Adding a nugget of {nugget:0e0} works.")) +
                (mayBeLoose ? " So may a tighter Tolerance. To use it only as a preconditioner, set AsPreconditioner." : "");
            throw refusal is SingularMatrixException
                ? new SingularMatrixException(message) { Nugget = nugget }
                : new NotPositiveDefiniteException(message) { Nugget = nugget };
        }
    }

    public static bool IsRefusal(Exception exception) => exception is SingularMatrixException or NotPositiveDefiniteException;

    /// <summary>A round number that may be added to the diagonal for an attempt to succeed, or null if none is found.</summary>
    public static double? WorkingShift<T>(HierarchicalMatrix<T> h, Action<double> attempt)
        where T : unmanaged, INumberBase<T>
    {
        // The least shift covers any error that the tolerance allows, and suffices unless the source itself is indefinite.
        // Then the decades up to one that outweighs the whole matrix are bisected.
        double norm = h.Record.Error.Matrix.Spectral > 0 ? h.Record.Error.Matrix.Spectral : 1;
        double least = Math.Max(AbsoluteError(h), h.Record.Tolerance * norm);
        int? working = null;
        for (int low = 0, high = 1 + (int)Math.Ceiling(Math.Log10(norm / least)), decade = 0; low <= high;
            decade = (low + high) / 2)
        {
            try
            {
                attempt(least * Math.Pow(10, decade));
                (working, high) = (decade, decade - 1);
            }
            catch (ArithmeticException refusal) when (IsRefusal(refusal))
            {
                low = decade + 1;
            }
            catch (Exception other) when (other is MemoryLimitException or NonFiniteEntryException && h.Team.IsAlone)
            {
                // In a team only some ranks would meet these, and they could not go on without the others.
                break;
            }
        }

        return working is int found ? RoundUp(NuggetMargin * least * Math.Pow(10, found)) : null;
    }

    /// <summary>The next number up that has one significant digit.</summary>
    public static double RoundUp(double x)
    {
        double exponent = Math.Floor(Math.Log10(x));
        return x is > 0 and <= double.MaxValue
            ? double.Parse(Invariant($"{Math.Ceiling(x / Math.Pow(10, exponent))}e{exponent}"), CultureInfo.InvariantCulture)
            : x;
    }

    /// <summary>
    /// A sentence that names two points at one place whose rows or columns of H are equal, or null if there are none.
    /// </summary>
    /// <remarks>A loaded matrix has no coordinates. There, equal entries of H·x for a random x show the pairs.</remarks>
    public static string? Coincidence<T>(HierarchicalMatrix<T> h)
        where T : unmanaged, INumberBase<T>
    {
        const int MostPairsTried = 8;
        const double ErrorsApart = 4;
        PointSet points = h.RowTree.Points;
        double slack = ErrorsApart * AbsoluteError(h);
        bool placed = points.Count == h.RowTree.Count;
        double[] keys = placed ? [] : Array.ConvertAll(h.Multiply(NormEstimate.StartVector<T>(h.RowCount, 1)), Scalar.Real);
        Comparison<int> compare =
            placed ? (i, j) => points[i].SequenceCompareTo(points[j]) : (i, j) => keys[i].CompareTo(keys[j]);
        int[] order = [.. Enumerable.Range(0, h.RowTree.Count).Order(Comparer<int>.Create(compare))];
        (int First, int Second)[] pairs = [.. order.Zip(order.Skip(1))
            .Where(pair => placed ? compare(pair.First, pair.Second) == 0 : keys[pair.Second] - keys[pair.First] <= slack)
            .OrderBy(pair => placed ? pair.First : keys[pair.Second] - keys[pair.First])];
        foreach ((int i, int j) in pairs.Take(MostPairsTried))
        {
            T[] difference =
                Array.ConvertAll(h.OwnRows.IndicesOf(h.Team.Rank), index => index == i ? T.One : index == j ? -T.One : T.Zero);
            if (Vanishes(difference, Transposition.Transpose) || Vanishes(difference, Transposition.None))
            {
                return !placed ? $"Rows {i} and {j}, counted from 0, are equal, as when points coincide. "
                    : $"Points {i} and {j}, counted from 0, coincide" +
                        $"{(pairs.Length > 1 ? $", and {pairs.Length} points in all repeat another" : "")}: merge them. ";
            }
        }

        return null;

        bool Vanishes(T[] x, Transposition transposition)
        {
            var product = new T[x.Length];
            h.MultiplyPart(x, product, 1, transposition);
            return h.Team.Norm<T>(product) <= slack;
        }
    }
}
