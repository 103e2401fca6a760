using System.Numerics;
using MathNet.Numerics;

namespace Hier.Solvers;

/// <summary>What an iterative solver reached.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class IterativeResult<T>
    where T : unmanaged, INumberBase<T>
{
    internal IterativeResult(T[] x, IterativeStatus status, int iterations, double relativeResidual) =>
        (LastIterate, Status, Iterations, RelativeResidual) = (x, status, iterations, relativeResidual);

    /// <summary>Why the solver stopped.</summary>
    public IterativeStatus Status { get; }

    /// <summary>Whether <see cref="RelativeResidual"/> meets the tolerance, or for least squares the backward error.</summary>
    public bool Converged => Status == IterativeStatus.Converged;

    /// <summary>The number of iterations, over all restarts.</summary>
    public int Iterations { get; }

    /// <summary>‖b − A·x‖ / ‖b‖ for <see cref="LastIterate"/>, from a product with A and not from a recurrence.</summary>
    public double RelativeResidual { get; }

    /// <summary>The solution, if there is one that meets the tolerance.</summary>
    /// <exception cref="NonConvergenceException">The solver did not converge. The message says why, and what to try.</exception>
    public T[] Solution => Converged ? LastIterate : throw new NonConvergenceException(ToString());

    /// <summary>Where the solver stopped, converged or not.</summary>
    public T[] LastIterate { get; }

    /// <summary>The outcome in words, with the remedy for a failure.</summary>
    public override string ToString()
    {
        string reached =
            FormattableString.Invariant($"after {Iterations} iterations, at relative residual {RelativeResidual:0.0e+0}");
        return Converged ? $"Converged {reached}." : $"Not converged {reached}. " + Status switch
        {
            IterativeStatus.IterationLimit => "Raise MaxIterations, or use a better preconditioner.",
            IterativeStatus.Stagnated =>
                "The residual stopped falling. Raise Tolerance or Restart, or use a better preconditioner.",
            IterativeStatus.IndefiniteMatrix => "The matrix is not positive definite. Use Gmres.",
            IterativeStatus.IndefinitePreconditioner => "The preconditioner is not positive definite. Tighten it, or use Gmres.",
            _ => "The iteration broke down. Check that the matrix and the preconditioner are nonsingular and well scaled.",
        };
    }
}
