using System.Numerics;
using System.Numerics.Tensors;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// Iterative refinement for a normalized Toeplitz matrix: x += M·(b − A·x), with the exact product and an approximate inverse M,
/// until the backward error ‖b − A·x‖ / (‖A‖·‖x‖ + ‖b‖) is at rounding level.
/// </summary>
internal sealed class Refinement<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The backward error at which to stop: just above the noise of the product.</summary>
    private const double Goal = 2 * Scalar.Epsilon;

    /// <summary>The backward error that is accepted if the residual stalls before the goal.</summary>
    private const double Acceptable = 5e-15;

    /// <summary>A step that leaves more than this share of the residual has stalled.</summary>
    private const double Stall = 0.25;

    /// <summary>Two rough solutions give a formula that can refine itself if their residuals are below this.</summary>
    private const double RoughEnough = 1e-6;

    /// <summary>Beyond this size, a preconditioned vector would overflow GMRES's inner products.</summary>
    private const double Huge = 1e100;

    private static readonly IterativeOptions Rough = new() { Tolerance = 1e-12, MaxIterations = 16 };

    private readonly ToeplitzProduct<T> a;
    private readonly T[] probe;

    public Refinement(Diagonals<T> diagonals, long seed)
    {
        a = diagonals.NormalizedProduct;
        var random = new SplitMix(seed);
        probe = new T[diagonals.Order];
        foreach (ref double part in Scalar.Parts(probe.AsSpan()))
        {
            part = random.NextDouble() - 0.5;
        }

        Norm = PowerMethod(steps: 5, (x, y) =>
        {
            a.Multiply(x.Span, y.Span);
            return true;
        }) ?? 0;
    }

    /// <summary>A lower bound near ‖A‖₂, so that backward errors are never understated.</summary>
    public double Norm { get; }

    /// <summary>Estimates ‖A‖₂·‖A⁻¹‖₂ from below by inverse iteration, or returns null if a solve stalls.</summary>
    public double? EstimateCondition(ApproximateInverse<T> inverse, CancellationToken cancellation) =>
        Norm * PowerMethod(steps: 3, (b, x) => Solve(inverse, b, x, cancellation));

    /// <summary>
    /// Writes the solutions for the columns of b, which are of moderate size, and says whether all were reached.
    /// </summary>
    public bool Solve(ApproximateInverse<T> inverse, MatrixView<T> b, MatrixView<T> solutions, CancellationToken cancellation)
    {
        using var work = Workspace.Open();
        MatrixView<T> x = work.Zeros<T>(b.Rows, b.Columns), r = work.Matrix<T>(b.Rows, b.Columns);
        Span<Column> columns = stackalloc Column[b.Columns];
        b.CopyTo(r);
        for (int j = 0; j < b.Columns; j++)
        {
            columns[j] = new Column(Vectors.Norm<T>(b.Column(j))) { Scale = Normalize(r.Column(j)) };
        }

        for (int active = b.Columns; active > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            inverse.Apply(r);
            for (int j = 0; j < b.Columns; j++)
            {
                if (!columns[j].IsDone && !Step(ref columns[j], b.Column(j), x.Column(j), r.Column(j), solutions.Column(j)))
                {
                    if (columns[j].BackwardError > Acceptable)
                    {
                        return false;
                    }

                    columns[j].IsDone = true;
                    active--;
                }

                if (columns[j].IsDone)
                {
                    r.Column(j).Clear();
                }
            }
        }

        return true;
    }

    /// <summary>
    /// Solves by a few steps of GMRES, which a few tiny singular values do not stall, and says whether that worked.
    /// </summary>
    public bool SolveRoughly(
        ApproximateInverse<T> inverse, MatrixView<T> b, MatrixView<T> solutions, CancellationToken cancellation)
    {
        var product = new Product(b.Rows, a);
        var preconditioner = new Preconditioner(b.Rows, inverse);
        for (int j = 0; j < b.Columns; j++)
        {
            // A result short of the tolerance may still do, since rounding limits the residual of a large solution.
            IterativeResult<T> result = Krylov.Gmres(product, b.Column(j), preconditioner, Rough, cancellation);
            if (result.RelativeResidual > RoughEnough)
            {
                return false;
            }

            result.LastIterate.CopyTo(solutions.Column(j));
        }

        return true;
    }

    /// <summary>
    /// Brings a residual to size 1, and returns the factor that undoes it. Two real columns may travel as the parts of one
    /// complex vector, where the rounding of a large one would swamp a small one.
    /// </summary>
    private static double Normalize(Span<T> r) => Math.ScaleB(1, Scaling.Normalize(r));

    /// <summary>Adds the correction in r to x, leaves the next residual in r, and says whether to go on.</summary>
    private bool Step(ref Column column, ReadOnlySpan<T> b, Span<T> x, Span<T> r, Span<T> best)
    {
        Vectors.Axpy<double>(column.NormB == 0 ? 0 : column.Scale, Scalar.Parts(r), Scalar.Parts(x));
        a.Multiply(x, r);
        TensorPrimitives.Subtract(Scalar.Parts(b), Scalar.Parts(r), Scalar.Parts(r));
        double residual = Vectors.Norm<T>(r);
        double error = residual == 0 ? 0 : residual / ((Norm * Vectors.Norm<T>(x)) + column.NormB);
        if (error < column.BackwardError)
        {
            x.CopyTo(best);
            column.BackwardError = error;
        }

        if (!(error > Goal && residual < Stall * column.Residual))
        {
            return false;
        }

        (column.Residual, column.Scale) = (residual, Normalize(r));
        return true;
    }

    /// <summary>
    /// A lower bound on the norm of A or its inverse. Reversing and conjugating a vector turns a product with a Toeplitz matrix
    /// into one with its adjoint, so this is power iteration on AᴴA.
    /// </summary>
    private double? PowerMethod(int steps, Func<MatrixView<T>, MatrixView<T>, bool> apply)
    {
        using var work = Workspace.Open();
        MatrixView<T> x = work.Matrix<T>(probe.Length, 1), y = work.Matrix<T>(probe.Length, 1);
        probe.CopyTo(x.Span);
        double growth = Vectors.Norm<T>(probe);
        for (int step = 0; step < steps && growth > 0; step++)
        {
            Vectors.ScaleReal(x.Span, 1 / growth);
            if (!apply(x, y))
            {
                return null;
            }

            Persymmetry.Flip(y.Span, Transposition.Adjoint);
            (x, y, growth) = (y, x, Vectors.Norm<T>(y.Span));
        }

        return growth;
    }

    /// <summary>How far one right-hand side has come. Its residual is held divided by the scale.</summary>
    private struct Column(double normB)
    {
        public readonly double NormB = normB;
        public double Scale, Residual = double.PositiveInfinity, BackwardError = double.PositiveInfinity;
        public bool IsDone;
    }

    private sealed class Product(int order, ToeplitzProduct<T> a) : LinearOperator<T>(order, order)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition) =>
            a.Multiply(x, destination);
    }

    private sealed class Preconditioner(int order, ApproximateInverse<T> inverse) : LinearOperator<T>(order, order)
    {
        protected override void MultiplyCore(ReadOnlySpan<T> x, Span<T> destination, int count, Transposition transposition)
        {
            using var work = Workspace.Open();
            MatrixView<T> column = work.Matrix<T>(x.Length, 1);
            x.CopyTo(column.Span);
            inverse.Apply(column);
            column.Span.CopyTo(destination);

            // The inverse of a nearly singular matrix may overflow. GMRES reports a zero as a breakdown.
            if (!(Vectors.MaxAbs<T>(destination) < Huge))
            {
                destination.Clear();
            }
        }
    }
}
