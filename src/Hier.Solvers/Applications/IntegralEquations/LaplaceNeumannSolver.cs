using Hier.Tree;

namespace Hier.Solvers;

/// <summary>u = Sσ + c, whose normal derivative on the boundary is (½ + ∂S/∂n)σ.</summary>
/// <remarks>
/// Outside obstacles that operator is invertible and c = 0. In a bounded domain it has one null vector however many holes there
/// are. Adding the mean of σ removes it, and for data with no net flux that mean comes out as zero.
/// </remarks>
internal sealed class LaplaceNeumannSolver(PlaneDomain domain, CompressionOptions? options, CancellationToken cancellation)
    : BoundarySolver<double>(
        domain, Potential(domain), new LaplaceFlux(domain.IsBounded ? 1 / Length(domain) : 0), options, cancellation)
{
    private protected override void CheckSolvable(double[] data)
    {
        // The gap between the two grids' sums is quadrature error, which is no fault of the data.
        double flux = data.Select((value, i) => value * Fine.Nodes[i].Weight).Sum();
        double coarse = Domain.Grid.Nodes.Select((node, i) => data[2 * i] * node.Weight).Sum();
        double allowed = (Equations.Tolerance * data.Max(Math.Abs) * Length(Domain)) + (2 * Math.Abs(flux - coarse));
        if (Domain.IsBounded && Math.Abs(flux) > allowed)
        {
            throw new ArgumentException(
                FormattableString.Invariant($"The data have a net flux of {flux:G6}, but a bounded domain needs 0. ") +
                "Check their signs (normals point out of the domain, and so into holes), " +
                FormattableString.Invariant($"or subtract their mean, {flux / Length(Domain):G15}."), nameof(data));
        }
    }

    private protected override (double[] Density, double Constant) Represent(double[] data, CancellationToken cancellation)
    {
        double[] density = Equations.Factors.Solve(data);
        var onBoundary = new LayerMatrix<double>(Potential(Domain), Domain.Grid);
        return (density, Domain.IsBounded ? -ExactProduct.Rows(onBoundary, [0], density, Equations.Options, cancellation)[0] : 0);
    }

    private static LaplaceSingleLayer Potential(PlaneDomain domain) => new(domain.IsBounded ? domain.Locator.Diameter : 1);

    private static double Length(PlaneDomain domain) => domain.Grid.Nodes.Sum(node => node.Weight);
}
