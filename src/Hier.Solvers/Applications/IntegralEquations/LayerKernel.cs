using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace Hier.Solvers;

/// <summary>Pairs of a target x and a source y, one in each lane, and the kernel's values for them.</summary>
internal struct NodePairs
{
    /// <summary>|x − y|².</summary>
    public Vector<double> SquaredDistance;

    /// <summary>n·(x − y), with the normal that the kernel asks for.</summary>
    public Vector<double> Height;

    /// <summary>The source's coupling.</summary>
    public Vector<double> Coupling;

    /// <summary>
    /// What the quadrature subtracts from log r: the weight of <see cref="ZetaCorrection"/>, zero for most pairs.
    /// </summary>
    public Vector<double> Correction;

    /// <summary>The result. A real kernel leaves the imaginary part alone.</summary>
    public Vector<double> Real, Imaginary;

    /// <summary>The corrected log(r/scale), given 1/scale².</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vector<double> Log(double factor) => (Vector.Log(SquaredDistance * factor) * 0.5) - Correction;
}

/// <summary>
/// The kernel of a layer potential. G is the free-space Green's function, S the single layer with kernel G, and D the double
/// layer with kernel ∂G/∂n(y). Normals point out of the domain.
/// </summary>
internal abstract class LayerKernel
{
    /// <summary>Whether heights are along the target's normal rather than the source's.</summary>
    public virtual bool UsesTargetNormal => false;

    public abstract void Evaluate(Span<NodePairs> strip);

    /// <summary>The entry of a node with itself: its weight is included, and so is the jump on coming from the domain.</summary>
    public abstract Complex Diagonal(in BoundaryNode node, double curvature, double correction);

    /// <summary>The limit on the diagonal that the double layer and its adjoint share, for Laplace and Helmholtz alike.</summary>
    protected static double CurvatureTerm(in BoundaryNode node, double curvature) => -node.Weight * curvature / (4 * Math.PI);
}

/// <summary>S, with G = −log(r/scale)/2π.</summary>
internal sealed class LaplaceSingleLayer(double scale) : LayerKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Span<NodePairs> strip)
    {
        double factor = 1 / (scale * scale);
        foreach (ref NodePairs pairs in strip)
        {
            pairs.Real = pairs.Log(factor) * (-1 / Math.Tau);
        }
    }

    public override Complex Diagonal(in BoundaryNode node, double curvature, double correction) =>
        node.Weight * (correction - Math.Log(node.Weight / scale)) / Math.Tau;
}

/// <summary>∂S/∂n(x), plus a constant kernel.</summary>
internal sealed class LaplaceFlux(double constant) : LayerKernel
{
    public override bool UsesTargetNormal => true;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Span<NodePairs> strip)
    {
        foreach (ref NodePairs pairs in strip)
        {
            pairs.Real = new Vector<double>(constant) - (pairs.Height / pairs.SquaredDistance * (1 / Math.Tau));
        }
    }

    public override Complex Diagonal(in BoundaryNode node, double curvature, double correction) =>
        0.5 + CurvatureTerm(node, curvature) + (node.Weight * constant);
}

/// <summary>D − S·η, with η the nodes' coupling and G = −log(r/scale)/2π.</summary>
internal sealed class LaplaceCombinedLayer(double scale) : LayerKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Span<NodePairs> strip)
    {
        double factor = 1 / (scale * scale);
        foreach (ref NodePairs pairs in strip)
        {
            pairs.Real = pairs.Height / pairs.SquaredDistance * (1 / Math.Tau);
            if (pairs.Coupling != Vector<double>.Zero)
            {
                pairs.Real += pairs.Log(factor) * pairs.Coupling * (1 / Math.Tau);
            }
        }
    }

    public override Complex Diagonal(in BoundaryNode node, double curvature, double correction) =>
        -0.5 + CurvatureTerm(node, curvature) +
        (node.Coupling * node.Weight * (Math.Log(node.Weight / scale) - correction) / Math.Tau);
}

/// <summary>D + i·S·η, with G = i·H₀(kr)/4. η is k, or the nodes' coupling on an obstacle smaller than the wavelength.</summary>
internal sealed class HelmholtzCombinedLayer(double wavenumber) : LayerKernel
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Span<NodePairs> strip)
    {
        var k = new Vector<double>(wavenumber);
        foreach (ref NodePairs pairs in strip)
        {
            Vector<double> r = Vector.SquareRoot(pairs.SquaredDistance);
            Hankel h = Hankel.At(k * r);

            // Yᵥ holds the logarithm as (2/π)·Jᵥ·log r.
            Vector<double> shift = pairs.Correction * (2 / Math.PI), y0 = h.Y0 - (shift * h.J0), y1 = h.Y1 - (shift * h.J1);
            Vector<double> dipole = k * pairs.Height / r, eta = Vector.MaxNative(pairs.Coupling, k);
            pairs.Real = ((dipole * y1) + (eta * h.J0)) * -0.25;
            pairs.Imaginary = ((dipole * h.J1) - (eta * y0)) * 0.25;
        }
    }

    public override Complex Diagonal(in BoundaryNode node, double curvature, double correction)
    {
        double y0 = (Math.Log(wavenumber * node.Weight / 2) + Constants.EulerMascheroni - correction) * (2 / Math.PI);
        double eta = Math.Max(node.Coupling, wavenumber);
        return -0.5 + CurvatureTerm(node, curvature) - (eta * node.Weight / 4 * new Complex(1, y0));
    }
}
