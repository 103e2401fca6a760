using System.Numerics;

namespace Hier.Solvers;

/// <summary>The solution of a Fredholm equation, as a piecewise polynomial. It is immutable and safe to share.</summary>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class FredholmSolution<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly GaussPanels panels;
    private readonly T[] values;

    internal FredholmSolution(GaussPanels panels, T[] values, double error) =>
        (this.panels, this.values, EstimatedError) = (panels, values, error);

    /// <summary>
    /// The residual of the equation, relative to the largest value of f: the most found between the nodes, from exact entries on
    /// a grid twice as fine. The error in u is larger by the norm of (I − K)⁻¹.
    /// </summary>
    public double EstimatedError { get; }

    /// <summary>u(x), in a time that does not depend on the number of nodes.</summary>
    /// <exception cref="ArgumentOutOfRangeException">x is outside the interval.</exception>
    public T Evaluate(double x) => x >= panels.Start && x <= panels.End
        ? panels.Interpolate(values, x)
        : throw new ArgumentOutOfRangeException(
            nameof(x), x, FormattableString.Invariant($"The solution is known from {panels.Start} to {panels.End} only."));
}
