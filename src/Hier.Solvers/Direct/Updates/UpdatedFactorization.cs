using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;
using static System.FormattableString;

namespace Hier.Solvers;

/// <summary>
/// The factors of a matrix A, and a list of updates that make it M. Block elimination loses as many digits as A is ill
/// conditioned, so every solve is refined against M. Only the whole list is refined, so its cost grows with its total rank.
/// </summary>
/// <remarks>
/// Borders are kept scaled by powers of two to the norm of A, so that their units affect neither pivots nor refusals.
/// </remarks>
internal sealed class UpdatedFactorization<T> : Factorization<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Backward errors: the one that refinement aims for, and the largest that it may leave if A has no error.</summary>
    private const double Rounding = 2 * Scalar.Epsilon, Stable = 1000 * Scalar.Epsilon;

    /// <summary>A step that leaves more than this share of the backward error is the last.</summary>
    private const double Stall = 0.7;

    /// <summary>A singular value within this many backward errors, or below this share of A's own error, is noise.</summary>
    private const double NoiseMargin = 8, ErrorLevel = 0.1;

    private readonly Factorization<T> first;
    private readonly Update<T>[] updates;

    /// <summary>The factors on the rows and columns of the borders.</summary>
    private readonly double[] rowScales, columnScales;

    /// <summary>About the largest norm of A and its updates, and the backward error at which refinement stops.</summary>
    private readonly double norm, goal = Rounding;

    /// <summary>Starts an empty list.</summary>
    /// <param name="first">The factors of A.</param>
    /// <param name="sharp">Whether to refine as far as rounding allows, rather than as far as solves with A go.</param>
    public UpdatedFactorization(Factorization<T> first, bool sharp)
        : base(first.Order)
    {
        (this.first, updates, rowScales, columnScales) = (first, [], [], []);
        norm = Order == 0 ? 1 : first.Matrix?.Record.Error.Matrix.Spectral ?? NormEstimate.Spectral(first.Operator, steps: 2);

        // Solves on these routes may be well short of rounding, and the factors even a mere preconditioner.
        if (!sharp && Route is FactorizationRoute.H2 or FactorizationRoute.Iterative)
        {
            MatrixView<T> b = new(NormEstimate.StartVector<T>(Order, 1), Order, 1);
            goal = Math.Max(goal, 2 * Residuals(b, new(first.Solve(b.Span), Order, 1), new(Order, 1), transposed: false));
        }
    }

    private UpdatedFactorization(
        UpdatedFactorization<T> old, Update<T>[] updates, double[] rowScales, double[] columnScales, double norm, double goal)
        : base(old.first.Order + rowScales.Length) =>
        (first, this.updates, this.rowScales, this.columnScales, this.norm, this.goal) =
        (old.first, updates, rowScales, columnScales, norm, goal);

    public override double LogAbsDeterminant => first.LogAbsDeterminant + updates.Sum(update => update.Determinant.LogAbs)
        - rowScales.Concat(columnScales).Sum(Math.Log);

    public override T DeterminantSign => RunningProduct.Sign<T>(
        Scalar.ToComplex(updates.Aggregate(first.DeterminantSign, (sign, update) => sign * update.Determinant.Sign)));

    public override FactorizationRoute Route => first.Route;

    private int Threads => first.Matrix?.Record.Threads ?? 1;

    /// <summary>Adds a low-rank term, or with a corner a border. It takes over the matrices.</summary>
    public UpdatedFactorization<T> With(
        MatrixView<T> columns, MatrixView<T> rows, MatrixView<T>? corner, CancellationToken cancellation)
    {
        long limit = first.Matrix?.Record.MemoryLimit ?? new CompressionOptions().ByteLimit;
        new Arena<T>(limit, "The update's columns, rows and solutions take").Require(3.0 * Order * columns.Columns);
        Weigh(columns, first.Order, rowScales);
        for (int j = 0; j < columnScales.Length; j++)
        {
            Vectors.ScaleReal(rows.Column(first.Order + j), columnScales[j]);
        }

        (double[] left, double[] right) = corner is { } d ? Equilibrate(columns, rows, d) : ([], []);
        double added = corner is null ? Balance(columns, rows) : 0;
        var update = new Update<T>(columns, rows, corner, z => Blocks.For(z.Columns, Batch.Size, 1, z, (all, start, count) =>
        {
            MatrixView<T> batch = all.ColumnRange(start, count);
            if (updates.Length == 0 && !first.StopsAtTolerance)
            {
                first.Solve(batch.Span, batch.Span, count);
            }
            else
            {
                RequireStable(Refine(batch, transposed: false));
            }
        }, cancellation), Threads);

        var result = new UpdatedFactorization<T>(
            this, [.. updates, update], [.. rowScales, .. left], [.. columnScales, .. right], Math.Max(norm, added), goal);
        cancellation.ThrowIfCancellationRequested();
        result.RequireNonsingular();
        return result;
    }

    internal override Factorization<T> Sharpened() =>
        first.StopsAtTolerance ? new UpdatedFactorization<T>(this, updates, rowScales, columnScales, norm, Rounding) : this;

    private protected override void SolveCore(ReadOnlySpan<T> b, Span<T> destination, int count, Transposition transposition)
    {
        bool transposed = transposition != Transposition.None;
        for (int start = 0; start < count; start += Batch.Size)
        {
            using var work = Workspace.Open();
            MatrixView<T> x = work.Matrix<T>(Order, Math.Min(Batch.Size, count - start));
            b.Slice(start * Order, x.Span.Length).CopyTo(x.Span);
            Vectors.Conjugate(transposition == Transposition.Adjoint ? x.Span : []);
            Weigh(x, first.Order, transposed ? columnScales : rowScales);

            // A solution that is not finite is reported by the caller.
            double error = Refine(x, transposed);
            RequireStable(double.IsFinite(error) ? error : 0);
            Weigh(x, first.Order, transposed ? rowScales : columnScales);
            Vectors.Conjugate(transposition == Transposition.Adjoint ? x.Span : []);
            x.Span.CopyTo(destination[(start * Order)..]);
        }
    }

    /// <summary>Multiplies some rows by a weight each.</summary>
    private static void Weigh(MatrixView<T> x, int firstRow, double[] weights)
    {
        for (int j = 0; j < x.Columns; j++)
        {
            Vectors.Weigh(x.Column(j).Slice(firstRow, weights.Length), weights);
        }
    }

    private static double[] RowNorms(MatrixView<T> x)
    {
        using var work = Workspace.Open();
        MatrixView<T> transposed = work.Matrix<T>(x.Columns, x.Rows);
        Blas.Copy(x.Transposed, transposed);
        return [.. Enumerable.Range(0, x.Rows).Select(i => Vectors.Norm<T>(transposed.Column(i)))];
    }

    /// <summary>A power of two that brings a size near the norm.</summary>
    private double ToNorm(double size) => Scaling.Reciprocal(size / norm);

    /// <summary>Scales the columns of a low-rank term to the norm, and its rows inversely and by −1. Returns its size.</summary>
    private double Balance(MatrixView<T> columns, MatrixView<T> rows)
    {
        double[] sizes = RowNorms(rows), inverses = new double[rows.Rows];
        for (int j = 0; j < sizes.Length; j++)
        {
            double size = Vectors.Norm<T>(columns.Column(j));
            Vectors.ScaleReal(columns.Column(j), ToNorm(size));
            (sizes[j], inverses[j]) = (sizes[j] * size, size == 0 ? 0 : -1 / ToNorm(size));
        }

        Weigh(rows, 0, inverses);
        return Vectors.Norm<double>(sizes);
    }

    /// <summary>Scales the new columns and the new rows to the norm, in turn, and returns the factors.</summary>
    private (double[] Rows, double[] Columns) Equilibrate(MatrixView<T> columns, MatrixView<T> rows, MatrixView<T> corner)
    {
        const int Passes = 2;
        int k = corner.Rows;
        double[] left = [.. Enumerable.Repeat(1.0, k)], right = [.. left], rowSizes = RowNorms(rows);
        double[] columnSizes = [.. Enumerable.Range(0, k).Select(j => Vectors.Norm<T>(columns.Column(j)))];
        for (int pass = 0; pass < Passes; pass++)
        {
            for (int j = 0; j < k; j++)
            {
                double factor = ToNorm(double.Hypot(right[j] * columnSizes[j], Vectors.Norm<T>(corner.Column(j))));
                Vectors.ScaleReal(corner.Column(j), factor);
                right[j] *= factor;
            }

            double[] factors = [.. RowNorms(corner).Select((size, i) => ToNorm(double.Hypot(left[i] * rowSizes[i], size)))];
            Weigh(corner, 0, factors);
            Vectors.Weigh<double>(left, factors);
        }

        Weigh(rows, 0, left);
        for (int j = 0; j < k; j++)
        {
            Vectors.ScaleReal(columns.Column(j), right[j]);
        }

        return (left, right);
    }

    /// <summary>Overwrites right-hand sides with their solutions, and returns the largest backward error.</summary>
    private double Refine(MatrixView<T> x, bool transposed)
    {
        using var work = Workspace.Open();
        MatrixView<T> b = work.Matrix<T>(Order, x.Columns), residuals = work.Matrix<T>(Order, x.Columns);
        x.CopyTo(b);
        Eliminate(x, transposed);
        for (double previous = double.PositiveInfinity; ;)
        {
            double error = Vectors.IndexOfNonFinite<T>(x.Span) < 0 ? Residuals(b, x, residuals, transposed) : double.NaN;
            if (!(error > goal && error < Stall * previous))
            {
                return error;
            }

            Eliminate(residuals, transposed);
            Vectors.Axpy(-T.One, residuals.Span, x.Span);
            previous = error;
        }
    }

    /// <summary>Writes M·x − b, and returns the largest backward error.</summary>
    private double Residuals(MatrixView<T> b, MatrixView<T> x, MatrixView<T> residuals, bool transposed)
    {
        ApplyToFirstRows(first.Operator, x, residuals, transposed);
        Array.ForEach(updates, update => update.AfterProduct(x, residuals, transposed));
        Vectors.Axpy(-T.One, b.Span, residuals.Span);
        return Enumerable.Range(0, x.Columns).Max(j => Vectors.Norm<T>(residuals.Column(j)) is not 0 and var size
            ? size / ((norm * Vectors.Norm<T>(x.Column(j))) + Vectors.Norm<T>(b.Column(j)))
            : 0);
    }

    /// <summary>Solves in place, without refinement.</summary>
    private void Eliminate(MatrixView<T> x, bool transposed)
    {
        for (int i = updates.Length - 1; transposed && i >= 0; i--)
        {
            updates[i].BeforeTransposedSolve(x);
        }

        if (Vectors.IndexOfNonFinite<T>(x.Span) < 0)
        {
            ApplyToFirstRows(first.Inverse, x, x, transposed);
            Array.ForEach(transposed ? [] : updates, update => update.AfterSolve(x));
        }
    }

    private static void ApplyToFirstRows(LinearOperator<T> a, MatrixView<T> x, MatrixView<T> y, bool transposed)
    {
        using var work = Workspace.Open();
        MatrixView<T> input = work.Matrix<T>(a.RowCount, x.Columns), output = work.Matrix<T>(a.RowCount, x.Columns);
        x.RowRange(0, a.RowCount).CopyTo(input);
        a.Multiply(input.Span, output.Span, x.Columns, transposed ? Transposition.Transpose : Transposition.None);
        output.CopyTo(y.RowRange(0, a.RowCount));
    }

    private void RequireNonsingular()
    {
        double rounding = NoiseMargin * Rounding * norm;
        double noise = Math.Max(NoiseMargin * goal * norm, ErrorLevel * (first.Matrix?.Record.Error.Error.Spectral ?? 0));
        (double smallest, double error) = updates[^1].IsSingular ? (0, 0) : SmallestSingularValue(noise);

        // Factors that were accepted as a preconditioner may have been below the noise all along.
        if (!(smallest > rounding) || (smallest <= noise && noise * NormEstimate.Spectral(first.Inverse, steps: 2) < 1))
        {
            throw new SingularMatrixException(
                "The updated matrix is singular to " +
                (smallest > rounding ? "within the old one's error" : "working precision") +
                (smallest > 0 ? Invariant($": its condition number is at least {norm / smallest:0e0}. ") : ". ") +
                "Check for a downdate that removes too much, or a row or column that depends on the others.");
        }

        RequireStable(error);
    }

    /// <summary>A bound by inverse iteration, which stops once it is far above some noise; and its backward error.</summary>
    private (double Bound, double Error) SmallestSingularValue(double noise)
    {
        // A random unit vector has about 1/√N of itself along a direction, and hardly ever this many times less.
        const double Unlucky = 1000;
        MatrixView<T> x = new(NormEstimate.StartVector<T>(Order, 1), Order, 1);
        (double bound, double error, double scale) = (double.PositiveInfinity, 0, Math.Sqrt(norm));
        for (int step = 0; step < 2 && Order > 0; step++)
        {
            Vectors.ScaleReal(x.Span, scale);
            error = Math.Max(error, Refine(x, transposed: step == 1));
            bound = scale / NormEstimate.Normalise(x.Span);
            Vectors.Conjugate(x.Span);
            if (!(bound > 0 && bound < Unlucky * Math.Sqrt(Order) * noise))
            {
                break;
            }
        }

        return (bound, error);
    }

    private void RequireStable(double error)
    {
        if (!(error <= Math.Max(Stable, first.Matrix is { } h ? Math.Max(h.Record.Tolerance, h.EstimatedError) : 0)))
        {
            throw new SingularMatrixException(
                Invariant($"The updated matrix could be solved only to a backward error of {error:0.0e0}: either it or the ") +
                "old one is too nearly singular. Compress and factorize the updated matrix anew.");
        }
    }
}
