namespace Hier.Solvers;

/// <summary>A connected region of the plane whose boundary is one or more smooth closed curves. It is immutable.</summary>
public sealed class PlaneDomain
{
    private PlaneDomain(ClosedCurve[] curves, bool bounded, string name)
    {
        if (curves.Length == 0 || curves.Any(curve => curve is null))
        {
            throw new ArgumentException("A domain needs at least one curve, and none may be null.", name);
        }

        (IsBounded, Grid) = (bounded, new BoundaryGrid(curves, bounded));
        Locator = new BoundaryLocator(Grid);
        if (Locator.FindContact() is (int first, int second))
        {
            (BoundaryPoint p, int other) = (Grid.Point(first), Grid.Curves[second]);
            throw new ArgumentException(
                $"Curve {p.Curve} crosses or touches {(other == p.Curve ? "itself" : $"curve {other}")} " +
                FormattableString.Invariant($"near ({p.X:G4}, {p.Y:G4}). ") +
                "Move them apart or, if there is a narrow gap, use more nodes.", name);
        }

        for (int c = 0; c < curves.Length; c++)
        {
            BoundaryNode node = Grid.Nodes[Grid.Range(c).Start];
            if (Locator.IsEnclosed(node.X, node.Y, except: c) != (bounded && c > 0))
            {
                throw new ArgumentException(
                    bounded
                        ? $"Curve {c} is out of place. Give the outer curve first, then holes inside it and outside each other."
                        : $"Curve {c} lies inside another obstacle. Leave it out, or use PlaneDomain.Inside between the two.",
                    name);
            }
        }
    }

    /// <summary>The number of unknowns, on all curves together.</summary>
    public int NodeCount => Grid.Count;

    internal bool IsBounded { get; }

    internal BoundaryGrid Grid { get; }

    internal BoundaryLocator Locator { get; }

    /// <summary>The region inside one curve, less any holes.</summary>
    /// <exception cref="ArgumentException">
    /// Curves cross or touch, or a hole lies outside the outer curve or in another hole.
    /// </exception>
    public static PlaneDomain Inside(ClosedCurve outer, params ReadOnlySpan<ClosedCurve> holes)
    {
        ArgumentNullException.ThrowIfNull(outer);
        return new([outer, .. holes], bounded: true, holes.IsEmpty ? nameof(outer) : nameof(holes));
    }

    /// <summary>The whole plane outside one or more obstacles.</summary>
    /// <exception cref="ArgumentException">Curves cross or touch, or one lies inside another.</exception>
    public static PlaneDomain Outside(params ReadOnlySpan<ClosedCurve> obstacles) =>
        new([.. obstacles], bounded: false, nameof(obstacles));

    /// <summary>
    /// Whether solutions can be evaluated at a point: it is in the domain, and further from the boundary than a third of the node
    /// spacing there (a little more on tight bends).
    /// </summary>
    public bool CanEvaluate(double x, double y) =>
        double.IsFinite(x) && double.IsFinite(y) && Contains(x, y) && Locator.Refinement(x, y) > 0;

    /// <summary>Whether a point is on the domain's side of the chords between the nodes.</summary>
    internal bool Contains(double x, double y) => Locator.IsEnclosed(x, y) == IsBounded;
}
