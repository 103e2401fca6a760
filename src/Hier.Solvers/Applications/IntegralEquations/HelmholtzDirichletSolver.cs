using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>The combined-field equation: u = (D + i·S·η)σ.</summary>
internal sealed class HelmholtzDirichletSolver : BoundarySolver<Complex>
{
    /// <summary>
    /// The kernel times the density oscillates at 2k, so with fewer nodes to a wavelength it is not even sampled.
    /// </summary>
    private const int FewestNodesPerWavelength = 4;

    private HelmholtzDirichletSolver(
        PlaneDomain domain, double wavenumber, CompressionOptions? options, CancellationToken cancellation)
        : base(domain, new HelmholtzCombinedLayer(wavenumber), null, options, cancellation)
    {
    }

    public static HelmholtzDirichletSolver Create(
        PlaneDomain domain, double wavenumber, CompressionOptions? options, CancellationToken cancellation)
    {
        if (!(wavenumber > 0 && double.IsFinite(wavenumber)))
        {
            throw new ArgumentOutOfRangeException(
                nameof(wavenumber), wavenumber, "The wavenumber must be positive and finite. For 0, use LaplaceDirichlet.");
        }

        if (domain.IsBounded)
        {
            throw new ArgumentException(
                "Helmholtz problems are solved outside obstacles only. Use PlaneDomain.Outside.", nameof(domain));
        }

        const int AdvisedDensity = 10;
        BoundaryGrid grid = domain.Grid;
        int sparsest = Enumerable.Range(0, grid.Count).MaxBy(i => grid.Nodes[i].Weight), curve = grid.Curves[sparsest];
        double density = Math.Tau / (wavenumber * grid.Nodes[sparsest].Weight);
        double enough = Math.Ceiling(grid.Range(curve).Count * AdvisedDensity / density);
        return density >= FewestNodesPerWavelength
            ? new(domain, wavenumber, options, cancellation)
            : throw new ArgumentException(
                FormattableString.Invariant($"Curve {curve} has only {density:G2} nodes to a wavelength. ") +
                FormattableString.Invariant($"Give it about {enough:0} nodes, for {AdvisedDensity} to a wavelength."),
                nameof(domain));
    }
}
