using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// A boundary value problem whose integral equation is factorized, so that each set of boundary data costs little.
/// </summary>
/// <remarks>
/// <see cref="BoundarySolver"/> makes one. It is immutable, and any number of threads may solve with it at once.
/// </remarks>
/// <typeparam name="T"><see cref="double"/> for Laplace's equation, <see cref="Complex"/> for Helmholtz's.</typeparam>
public abstract class BoundarySolver<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LayerKernel equation, potential;

    /// <summary>Factorizes the equation, whose kernel is the potential's own exactly when the data are its values.</summary>
    private protected BoundarySolver(
        PlaneDomain domain, LayerKernel potential, LayerKernel? equation, CompressionOptions? options,
        CancellationToken cancellation)
    {
        (Domain, this.potential, this.equation) = (domain, potential, equation ?? potential);
        Equations = new(
            new LayerMatrix<T>(this.equation, domain.Grid),
            domain.Grid.Points(),
            "Use more nodes where curves come close to each other, or tighten Tolerance.",
            options,
            cancellation);
        Fine = domain.Grid.Refine(2);
    }

    /// <summary>The ranks and memory of the compressed matrix.</summary>
    public CompressionSummary Summary => Equations.Matrix.Summary;

    private protected PlaneDomain Domain { get; }

    private protected NystromSystem<T> Equations { get; }

    /// <summary>The nodes and the points halfway between them, where solutions are checked.</summary>
    private protected BoundaryGrid Fine { get; }

    /// <summary>Solves for one set of boundary data, and checks the solution between the nodes.</summary>
    /// <param name="data">The value, or for a Neumann problem the normal derivative, at any point of the boundary.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    /// <exception cref="ArgumentException">
    /// The data are not finite, or are Neumann data with a net flux out of a bounded domain.
    /// </exception>
    /// <exception cref="ToleranceNotMetException">The nodes are too few for the tolerance. The message says where.</exception>
    public BoundarySolution<T> Solve(Func<BoundaryPoint, T> data, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        var (fineData, nodeData) = (new T[Fine.Count], new T[Domain.NodeCount]);
        for (int i = 0; i < fineData.Length; i++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            fineData[i] = data(Fine.Point(i));
            if (!T.IsFinite(fineData[i]))
            {
                throw new ArgumentException(
                    FormattableString.Invariant($"The data are {fineData[i]} {Place(i)}. They must be finite."), nameof(data));
            }

            nodeData[i / 2] = fineData[i - (i % 2)];
        }

        CheckSolvable(fineData);
        (T[] density, T constant) = Represent(nodeData, cancellationToken);
        T[] rough = Domain.Grid.Interpolate(density, 2, roughPart: true);
        double error = Equations.Check(
            new LayerMatrix<T>(equation, Fine),
            SuspectRows(rough, nodeData, fineData),
            Domain.Grid.Interpolate(density, 2),
            fineData,
            equation == potential ? constant : T.Zero,
            row => $"{Place(row)}. Give that curve more nodes, smooth any jump or kink in the data, or loosen the tolerance.",
            cancellationToken);

        // At the locator's clearance, the nodes' own rule damps the density's highest frequencies only to about 1e-6.
        bool smooth = 1e-6 * Vectors.MaxAbs<T>(rough) <= Equations.Options.Tolerance * Vectors.MaxAbs<T>(density);
        return new(Domain, Equations.Options, potential, density, constant, leastRefinement: smooth ? 1 : 2, error);
    }

    /// <summary>Refuses data on <see cref="Fine"/> for which there is no solution.</summary>
    private protected virtual void CheckSolvable(T[] data)
    {
    }

    /// <summary>The density and the constant whose potential has these data at the nodes.</summary>
    private protected virtual (T[] Density, T Constant) Represent(T[] data, CancellationToken cancellation) =>
        (Equations.Factors.Solve(data), T.Zero);

    private string Place(int fineNode)
    {
        BoundaryPoint p = Fine.Point(fineNode);
        return FormattableString.Invariant($"on curve {p.Curve} at t = {p.Parameter:0.###}, the point ({p.X:G4}, {p.Y:G4})");
    }

    /// <summary>From each stretch of each curve, the midpoint where the density and the data are least well resolved.</summary>
    private int[] SuspectRows(T[] rough, T[] nodeData, T[] fineData)
    {
        BoundaryGrid grid = Domain.Grid;
        T[] interpolated = grid.Interpolate(nodeData, 2);
        double Suspicion(int i) => Scalar.Abs(rough[i - 1]) + Scalar.Abs(rough[i]) + Scalar.Abs(interpolated[i] - fineData[i]);

        int stretch = Math.Max(1, grid.Count / NystromSystem<T>.CheckedPoints);
        return [.. Enumerable.Range(0, grid.CurveCount).Select(grid.Range)
            .SelectMany(curve => Enumerable.Range(curve.Start, curve.Count).Select(node => (2 * node) + 1).Chunk(stretch))
            .Select(midpoints => midpoints.MaxBy(Suspicion))];
    }
}
