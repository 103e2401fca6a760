using System.Numerics;
using Han.Compression;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>The solution of a boundary value problem, as a layer potential. It is immutable and safe to share.</summary>
/// <typeparam name="T"><see cref="double"/> for Laplace's equation, <see cref="Complex"/> for Helmholtz's.</typeparam>
public sealed class BoundarySolution<T>
    where T : unmanaged, INumberBase<T>
{
    private const int BandTargets = 16_384;

    /// <summary>Compression costs about as much as this many entries for each row and column.</summary>
    private const int DirectLimit = 1500;

    private readonly PlaneDomain domain;
    private readonly CompressionOptions options;
    private readonly LayerKernel kernel;
    private readonly T[] density;
    private readonly T constant;
    private readonly int leastRefinement;

    internal BoundarySolution(
        PlaneDomain domain, CompressionOptions options, LayerKernel kernel, T[] density, T constant, int leastRefinement,
        double error)
    {
        (this.domain, this.kernel, this.density, this.constant, EstimatedError) = (domain, kernel, density, constant, error);
        (this.options, this.leastRefinement) = (options with { MaxRank = null, Progress = null }, leastRefinement);
    }

    /// <summary>
    /// How far the solution misses its boundary data, relative to their largest value: the most found between the nodes, from
    /// exact entries on a grid twice as fine. For Laplace's Dirichlet problem the maximum principle makes it the error
    /// everywhere.
    /// </summary>
    public double EstimatedError { get; }

    /// <summary>The solution at one point, in time proportional to the number of nodes.</summary>
    /// <exception cref="ArgumentException">The point fails <see cref="PlaneDomain.CanEvaluate"/>.</exception>
    public T Evaluate(double x, double y) => Evaluate(new PointSet([x, y], 2))[0];

    /// <summary>The solution at many points, in time nearly proportional to the number of points plus nodes.</summary>
    /// <param name="targets">Points of the domain, in two dimensions.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    /// <exception cref="ArgumentException">
    /// A target fails <see cref="PlaneDomain.CanEvaluate"/>. The message names it.
    /// </exception>
    public T[] Evaluate(PointSet targets, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(targets);
        if (targets.Dimension != 2)
        {
            throw new ArgumentException(
                $"The targets have dimension {targets.Dimension}, but the domain has 2.", nameof(targets));
        }

        // Targets near the boundary see the density interpolated to a finer grid.
        var values = new T[targets.Count];
        foreach (var group in Enumerable.Range(0, targets.Count).GroupBy(i => Refinement(targets, i, cancellationToken)))
        {
            BoundaryGrid grid = domain.Grid.Refine(group.Key);
            T[] sources = group.Key == 1 ? density : domain.Grid.Interpolate(density, group.Key);

            // Each matrix serves one product, so taking the targets band by band bounds the memory at little cost.
            foreach (int[] band in group.OrderBy(i => targets[i][0]).Chunk(Math.Max(BandTargets, grid.Count)))
            {
                BoundaryNode[] nodes = Array.ConvertAll(band, i => new BoundaryNode(targets[i][0], targets[i][1]));
                foreach ((int i, T potential) in band.Zip(Potential(nodes, grid, sources, cancellationToken)))
                {
                    values[i] = potential + constant;
                }
            }
        }

        return values;
    }

    private int Refinement(PointSet targets, int i, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        (double x, double y) = (targets[i][0], targets[i][1]);
        int factor = domain.Locator.Refinement(x, y);
        if (factor > 0 && domain.Contains(x, y))
        {
            return Math.Max(factor, leastRefinement);
        }

        string problem = factor > 0
            ? "is not in the domain. Leave out"
            : "is within a third of a node spacing of the boundary. Use more nodes, or leave out";
        throw new ArgumentException(
            FormattableString.Invariant($"Target {i}, ({x}, {y}), {problem} the targets that fail PlaneDomain.CanEvaluate."),
            nameof(targets));
    }

    private T[] Potential(BoundaryNode[] targets, BoundaryGrid grid, T[] sources, CancellationToken cancellation)
    {
        var matrix = new LayerMatrix<T>(kernel, grid, targets);
        return (long)targets.Length * grid.Count <= DirectLimit * ((long)targets.Length + grid.Count)
            ? ExactProduct.Rows(matrix, [.. Enumerable.Range(0, targets.Length)], sources, options, cancellation)
            : HMatrix.Compress(matrix, BoundaryGrid.PointsOf(targets), grid.Points(), options, cancellation).Multiply(sources);
    }
}
