using System.Numerics;
using System.Numerics.Tensors;
using Han.Compression;
using Han.Dense;

namespace Hier.Solvers;

/// <summary>
/// The outer loop of one Krylov solve. A method only proposes corrections; this loop alone, from the true residual, decides
/// whether the solve has converged.
/// </summary>
internal abstract class KrylovSolver<T>(KrylovSystem<T> system, IterativeOptions? options, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A cycle aims this far below the tolerance, since its recurrence drifts from the true residual.</summary>
    private const double Margin = 0.9;

    /// <summary>A cycle that leaves more than this share of the residual has stagnated.</summary>
    private const double Stagnation = 0.9999;

    private int iterations;
    private double relativeResidual;

    protected KrylovSystem<T> System => system;

    protected IterativeOptions Options { get; } = options ?? new();

    public IterativeResult<T> Solve(ReadOnlySpan<T> b) => Solve(b, new T[system.Length]);

    public IterativeResult<T> Solve(ReadOnlySpan<T> b, ReadOnlySpan<T> initialGuess)
    {
        Check(b, nameof(b));
        Check(initialGuess, nameof(initialGuess));
        double normB = system.Norm(b);
        if (normB == 0)
        {
            return new(new T[b.Length], IterativeStatus.Converged, 0, 0);
        }

        if (!double.IsFinite(normB))
        {
            throw new OverflowException("The norm of b is too large for double precision. Scale it down.");
        }

        T[] x = initialGuess.ToArray(), r = b.ToArray();
        double normR = system.Norm(x) == 0 ? normB : Residual(b, x, r);
        IterativeStatus? failure = null;
        while ((relativeResidual = normR / normB) > Options.Tolerance && failure is null)
        {
            // Each cycle sees a residual of norm 1, so that the scale of b cannot overflow its inner products.
            cancellation.ThrowIfCancellationRequested();
            var next = new T[b.Length];
            Divide(r, normR);
            failure = Cycle(r, Math.Max(Margin * Options.Tolerance / relativeResidual, Scalar.Epsilon), next);
            Vectors.ScaleReal<T>(next, normR);
            Vectors.Add<T>(x, next);

            double normNext = system.IsFinite(next) ? Residual(b, next, r) : double.PositiveInfinity;
            failure ??= !double.IsFinite(normNext) ? IterativeStatus.Breakdown
                : iterations == Options.MaxIterations ? IterativeStatus.IterationLimit
                : normNext > Stagnation * normR ? IterativeStatus.Stagnated
                : null;
            if (normNext < normR || failure == IterativeStatus.IterationLimit)
            {
                (x, normR) = (next, normNext);
            }
        }

        bool converged = relativeResidual <= Options.Tolerance;
        return new(x, converged ? IterativeStatus.Converged : failure ?? IterativeStatus.Breakdown, iterations, relativeResidual);
    }

    /// <summary>Divides by a number whose reciprocal may overflow.</summary>
    protected static void Divide(Span<T> x, double divisor)
    {
        Span<double> parts = Scalar.Parts(x);
        TensorPrimitives.Divide(parts, divisor, parts);
    }

    /// <summary>Adds to x, which starts at zero, until ‖r − A·x‖ seems at most the target. Returns the failure, if any.</summary>
    /// <param name="r">The right-hand side, of norm 1. It may be overwritten.</param>
    /// <param name="target">The residual to aim for.</param>
    /// <param name="x">Receives the correction.</param>
    protected abstract IterativeStatus? Cycle(T[] r, double target, T[] x);

    /// <summary>Counts an iteration that left this residual within its cycle, and says whether to take another.</summary>
    protected bool Continue(double residual, double target)
    {
        iterations++;
        Options.Progress?.Report(residual * relativeResidual);
        cancellation.ThrowIfCancellationRequested();
        return residual > target && iterations < Options.MaxIterations;
    }

    private double Residual(ReadOnlySpan<T> b, T[] x, T[] r)
    {
        system.Multiply(x, r);
        TensorPrimitives.Subtract(Scalar.Parts(b), Scalar.Parts<T>(r.AsSpan()), Scalar.Parts<T>(r.AsSpan()));
        return system.Norm(r);
    }

    private void Check(ReadOnlySpan<T> vector, string name)
    {
        if (vector.Length != system.Length)
        {
            throw new ArgumentException($"{name} has {vector.Length} entries, but the matrix has order {system.Order}.", name);
        }

        VectorArgument.ThrowIfNotFinite(vector, name);
    }
}
