using System.Numerics;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// Sets up boundary value problems in the plane as second-kind integral equations, and factorizes them in linear time.
/// </summary>
/// <remarks>
/// The options' tolerance bounds how far a solution may miss its boundary data, relative to their largest value. Its floor is
/// 1e-12.
/// </remarks>
public static class BoundarySolver
{
    /// <summary>Δu = 0 with u given on the boundary. Outside obstacles, u stays bounded at infinity.</summary>
    /// <param name="domain">Where the equation holds.</param>
    /// <param name="options">The tolerance, and how to compress.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    public static BoundarySolver<double> LaplaceDirichlet(
        PlaneDomain domain, CompressionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(domain);
        return new LaplaceDirichletSolver(domain, options, cancellationToken);
    }

    /// <summary>Δu = 0 with ∂u/∂n given on the boundary, where n points out of the domain.</summary>
    /// <remarks>
    /// In a bounded domain the data must integrate to zero, and u is the solution that vanishes on the outer curve at t = 0.
    /// Outside obstacles they may have any integral Q, and u + Q·log(r)/2π vanishes at infinity.
    /// </remarks>
    /// <inheritdoc cref="LaplaceDirichlet" path="/param"/>
    public static BoundarySolver<double> LaplaceNeumann(
        PlaneDomain domain, CompressionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(domain);
        return new LaplaceNeumannSolver(domain, options, cancellationToken);
    }

    /// <summary>Δu + k²u = 0 outside obstacles, with u given on them and outgoing like exp(ikr)/√r.</summary>
    /// <remarks>
    /// The wave scattered by sound-soft obstacles has minus the incident wave as its data. The combined-field equation is
    /// uniquely solvable at every wavenumber, the obstacles' interior resonances included.
    /// </remarks>
    /// <param name="domain">The plane outside the obstacles.</param>
    /// <param name="wavenumber">k, which is 2π over the wavelength.</param>
    /// <param name="options">The tolerance, and how to compress.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    /// <exception cref="ArgumentException">
    /// The domain is bounded, or has fewer than four nodes to a wavelength somewhere.
    /// </exception>
    public static BoundarySolver<Complex> HelmholtzDirichlet(
        PlaneDomain domain, double wavenumber, CompressionOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(domain);
        return HelmholtzDirichletSolver.Create(domain, wavenumber, options, cancellationToken);
    }
}
