using System.Numerics;
using System.Numerics.Tensors;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// LSQR (Paige and Saunders, 1982) for the least-squares problem of Ā = [A; √ridge·I] and b̄ = [b; 0]. As in
/// <see cref="KrylovSolver{T}"/>, a cycle only proposes a correction, and true products decide whether it has converged.
/// </summary>
internal sealed class LsqrSolver<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A cycle aims this far below the tolerance, since its recurrences drift from the true residual.</summary>
    private const double Margin = 0.5;

    /// <summary>A cycle that leaves more than this share of the backward error has stagnated.</summary>
    private const double Stagnation = 0.9;

    /// <summary>No cycle aims lower: past this it would fit rounding errors, and blow x up if A is rank-deficient.</summary>
    private const double RoundingLevel = 8 * Scalar.Epsilon;

    private readonly LinearOperator<T> a;
    private readonly LinearOperator<T>? preconditioner;
    private readonly IterativeOptions options;
    private readonly CancellationToken cancellation;
    private readonly double damping;
    private int iterations;

    /// <summary>Lower bounds on ‖Ā‖₂, with and without the preconditioner, so that no error is understated.</summary>
    private double preconditionedNorm, norm;

    public LsqrSolver(
        LinearOperator<T> a, double ridge, LinearOperator<T>? preconditioner, IterativeOptions? options,
        CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(a);
        if (preconditioner is not null
            && (preconditioner.RowCount != a.ColumnCount || preconditioner.ColumnCount != a.ColumnCount))
        {
            throw new ArgumentException(
                $"The preconditioner is {preconditioner.RowCount} × {preconditioner.ColumnCount}, but must be square, of the " +
                $"order of the matrix's {a.ColumnCount} columns.", nameof(preconditioner));
        }

        (this.a, this.preconditioner, this.options, this.cancellation) = (a, preconditioner, options ?? new(), cancellation);
        damping = Damping(ridge);
    }

    /// <summary>The square root of a caller's ridge, which is checked.</summary>
    public static double Damping(double ridge) => ridge is >= 0 and <= double.MaxValue
        ? Math.Sqrt(ridge)
        : throw new ArgumentOutOfRangeException(nameof(ridge), ridge, "The ridge must be finite and at least 0.");

    public static void CheckRightHandSide(LinearOperator<T> a, ReadOnlySpan<T> b)
    {
        if (b.Length != a.RowCount)
        {
            throw new ArgumentException($"b has {b.Length} entries, but the matrix has {a.RowCount} rows.", nameof(b));
        }

        VectorArgument.ThrowIfNotFinite(b, nameof(b));
    }

    public IterativeResult<T> Solve(ReadOnlySpan<T> b)
    {
        CheckRightHandSide(a, b);
        T[] x = new T[a.ColumnCount], stacked = [.. b, .. new T[damping > 0 ? x.Length : 0]];
        int exponent = Scaling.Normalize<T>(stacked);
        T[] r = [.. stacked];
        double normB = Vectors.Norm<T>(stacked), error = normB == 0 ? 0 : double.PositiveInfinity;
        IterativeStatus? failure = null;
        for (double target = Margin * options.Tolerance; error > options.Tolerance && failure is null;)
        {
            cancellation.ThrowIfCancellationRequested();
            var next = new T[x.Length];
            failure = Cycle([.. r], Math.Max(target, RoundingLevel), normB, next);
            if (Vectors.IndexOfNonFinite<T>(next) >= 0)
            {
                failure = IterativeStatus.Breakdown;
                break;
            }

            T[] left = Residual(r, next);
            Vectors.Add<T>(x, next);
            T[] nextResidual = Residual(stacked, next);
            double nextError = BackwardError(nextResidual, left, normB, Vectors.Norm<T>(next));
            failure ??= iterations == options.MaxIterations ? IterativeStatus.IterationLimit
                : nextError < Stagnation * error ? null
                : IterativeStatus.Stagnated;
            if (nextError < error || failure == IterativeStatus.IterationLimit)
            {
                (x, r, error) = (next, nextResidual, nextError);
            }

            target *= Margin * options.Tolerance / error;
        }

        Scaling.ByPowerOfTwo<T>(x, exponent);
        return Vectors.IndexOfNonFinite<T>(x) >= 0
            ? throw new OverflowException("The solution is too large for double precision. Scale b down.")
            : new(x, error <= options.Tolerance ? IterativeStatus.Converged : failure ?? IterativeStatus.Breakdown, iterations,
                normB == 0 ? 0 : Vectors.Norm<T>(r.AsSpan(0, b.Length)) / normB);
    }

    /// <summary>Divides by a length, unless it is zero, and returns it.</summary>
    private static double Divide(Span<T> x, double length)
    {
        if (length > 0)
        {
            TensorPrimitives.Divide(Scalar.Parts(x), length, Scalar.Parts(x));
        }

        return length;
    }

    /// <summary>
    /// A relative change to Ā and b̄ that makes x their exact solution. Either its residual r is that small, or r is that near
    /// some s which is that near to orthogonal to Ā's columns. r itself would not do for s: its rounding errors are relative to
    /// b̄, which may be far larger. What the last correction left of the last residual has errors relative to that residual.
    /// </summary>
    private double BackwardError(T[] r, T[] s, double normB, double normX)
    {
        T[] gradient = new T[a.ColumnCount], gap = [.. r];
        Vectors.Axpy<T>(-T.One, s, gap);
        Divide(s, Vectors.Norm<T>(s));
        double slope = MultiplyAdjoint(s, gradient);
        return Math.Min(
            Vectors.Norm<T>(r) / normB,
            Math.Max(slope == 0 ? 0 : slope / norm, Vectors.Norm<T>(gap) / (normB + (norm * normX))));
    }

    /// <summary>Adds to x, which starts at zero, until it seems to minimise ‖u − Ā·x‖. Returns the failure, if any.</summary>
    /// <remarks>
    /// u and v are the vectors of Golub and Kahan's bidiagonalization, and w is the search direction. With a preconditioner M,
    /// v = M·p, and the v are orthogonal in the inner product of M⁻¹, so that no factor of M is needed.
    /// </remarks>
    private IterativeStatus? Cycle(T[] u, double target, double normB, T[] x)
    {
        T[] p = new T[x.Length], v = preconditioner is null ? p : new T[x.Length], gradient = new T[x.Length];
        T[] image = new T[u.Length];
        double NextV(double beta)
        {
            MultiplyAdjoint(u, gradient);
            Vectors.ScaleReal<T>(p, -beta);
            Vectors.Add<T>(gradient, p);
            double length = Divide(p, Vectors.Norm<T>(p));
            if (preconditioner is null || length == 0)
            {
                return length;
            }

            preconditioner.Multiply(p, v);
            double weight = Math.Sqrt(Scalar.Real(Vectors.DotConjugate<T>(p, v)));
            return weight > 0 ? length * Divide(v, Divide(p, weight)) : double.NaN;
        }

        double residual = Divide(u, Vectors.Norm<T>(u)), alpha = NextV(0), diagonal = alpha;
        T[] w = [.. v];
        while (alpha > 0)
        {
            Multiply(v, image);
            Vectors.ScaleReal<T>(u, -alpha);
            Vectors.Add<T>(image, u);
            double beta = Divide(u, Vectors.Norm<T>(u));
            preconditionedNorm = Math.Max(preconditionedNorm, double.Hypot(alpha, beta));
            alpha = NextV(beta);

            // A rotation removes β from the bidiagonal matrix.
            double rho = double.Hypot(diagonal, beta), cosine = diagonal / rho, sine = beta / rho;
            Vectors.Axpy<T>(Scalar.FromReal<T>(cosine * residual / rho), w, x);
            Vectors.ScaleReal<T>(w, -sine * alpha / rho);
            Vectors.Add<T>(v, w);
            (residual, diagonal) = (sine * residual, -cosine * alpha);

            iterations++;
            options.Progress?.Report(residual / normB);
            cancellation.ThrowIfCancellationRequested();
            if (residual <= target * normB || Math.Abs(diagonal) <= target * preconditionedNorm
                || iterations == options.MaxIterations)
            {
                break;
            }
        }

        return double.IsNaN(alpha) ? IterativeStatus.IndefinitePreconditioner : null;
    }

    private T[] Residual(T[] b, T[] x)
    {
        var r = new T[b.Length];
        Multiply(x, r);
        TensorPrimitives.Subtract(Scalar.Parts<T>(b.AsSpan()), Scalar.Parts<T>(r.AsSpan()), Scalar.Parts<T>(r.AsSpan()));
        return r;
    }

    private void Multiply(T[] x, T[] y)
    {
        a.Multiply(x, y.AsSpan(0, a.RowCount));
        if (damping > 0)
        {
            TensorPrimitives.Multiply(Scalar.Parts<T>(x.AsSpan()), damping, Scalar.Parts(y.AsSpan(a.RowCount)));
        }
    }

    /// <summary>Writes Āᴴ·u for a unit vector u, and returns its length, which also bounds ‖Ā‖₂.</summary>
    private double MultiplyAdjoint(T[] u, T[] y)
    {
        a.Multiply(u.AsSpan(0, a.RowCount), y, Transposition.Adjoint);
        Vectors.Axpy<T>(Scalar.FromReal<T>(damping), u.AsSpan(a.RowCount), y);
        double length = Vectors.Norm<T>(y);
        norm = double.IsFinite(length)
            ? Math.Max(norm, length)
            : throw new OverflowException("The norm of the matrix is too large for double precision. Scale it down.");
        return length;
    }
}
