using System.Numerics.Tensors;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>u = (D − S·η)σ + c, with η > 0 on holes and obstacles.</summary>
/// <remarks>
/// The double layer alone has a null vector for each hole, and cannot carry flux from one curve to another; the single layer
/// mends both. Inside an outer curve c = 0. Outside obstacles, c is the value that makes the total charge ∫ησ vanish, so that u
/// is bounded. The matrix would be singular if the logarithm's scale were the obstacles' capacity, which is always less than
/// their diameter.
/// </remarks>
internal sealed class LaplaceDirichletSolver : BoundarySolver<double>
{
    private readonly double[] charges = [], unitDensity = [];

    public LaplaceDirichletSolver(PlaneDomain domain, CompressionOptions? options, CancellationToken cancellation)
        : base(domain, new LaplaceCombinedLayer(domain.Locator.Diameter), null, options, cancellation)
    {
        if (!domain.IsBounded)
        {
            charges = Array.ConvertAll(domain.Grid.Nodes, node => node.Coupling * node.Weight);
            unitDensity = Equations.Factors.Solve(Array.ConvertAll(charges, _ => 1.0));
        }
    }

    private protected override (double[] Density, double Constant) Represent(double[] data, CancellationToken cancellation)
    {
        double[] density = Equations.Factors.Solve(data);
        if (Domain.IsBounded)
        {
            return (density, 0);
        }

        double constant = Charge(density) / Charge(unitDensity);
        TensorPrimitives.MultiplyAdd(unitDensity, -constant, density, density);
        return (density, constant);
    }

    private double Charge(double[] density) => density.Select((value, i) => value * charges[i]).Sum();
}
