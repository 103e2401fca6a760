using System.Numerics;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>The equation u(x) − ∫ K(x, y)·u(y) dy = f(x) on an interval, factorized so that each f costs little.</summary>
/// <remarks>It is immutable, and any number of threads may solve with it at once.</remarks>
/// <typeparam name="T"><see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class FredholmSolver<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Func<double, double, T> kernel;
    private readonly GaussPanels panels, fine;
    private readonly NystromSystem<T> equations;

    /// <summary>Discretizes, compresses and factorizes the equation.</summary>
    /// <param name="kernel">
    /// K(x, y). It must be smooth, except that it may have a kink or a jump at x = y, as Green's functions and Volterra kernels
    /// do. It is called from several threads at once.
    /// </param>
    /// <param name="start">The interval's left end.</param>
    /// <param name="end">The interval's right end.</param>
    /// <param name="nodeCount">The number of unknowns, which is rounded up to whole panels of 16.</param>
    /// <param name="options">
    /// How to compress. The tolerance bounds a solution's residual relative to f; its floor is 1e-12.
    /// </param>
    /// <param name="cancellationToken">Stops the call.</param>
    /// <exception cref="ArgumentException">
    /// The interval is empty or not finite, or a value of the kernel is not finite.
    /// </exception>
    /// <exception cref="SingularMatrixException">1 is an eigenvalue of the kernel, so there is no unique solution.</exception>
    public FredholmSolver(
        Func<double, double, T> kernel,
        double start,
        double end,
        int nodeCount,
        CompressionOptions? options = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(nodeCount);
        if (!(start < end && double.IsFinite(end - start)))
        {
            throw new ArgumentException(
                FormattableString.Invariant($"The interval from {start} to {end} must be finite, with its start below its end."),
                nameof(end));
        }

        int panelCount = ((nodeCount - 1) / GaussPanels.Order) + 1;
        (this.kernel, panels, fine) = (kernel, new(start, end, panelCount), new(start, end, 2 * panelCount));
        equations = new(
            new FredholmMatrix<T>(kernel, panels),
            new PointSet(panels.Nodes, 1),
            "1 is an eigenvalue of the kernel, or nearly one. Change the kernel or the interval, or tighten Tolerance.",
            options,
            cancellationToken);
    }

    /// <summary>The ranks and memory of the compressed matrix.</summary>
    public CompressionSummary Summary => equations.Matrix.Summary;

    /// <summary>Solves for one right-hand side, and checks the solution between the nodes.</summary>
    /// <param name="data">f(x), which must be smooth.</param>
    /// <param name="cancellationToken">Stops the call.</param>
    /// <exception cref="ArgumentException">A value of f is not finite.</exception>
    /// <exception cref="ToleranceNotMetException">The nodes are too few for the tolerance. The message says where.</exception>
    public FredholmSolution<T> Solve(Func<double, T> data, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        T Checked(double x)
        {
            cancellationToken.ThrowIfCancellationRequested();
            T value = data(x);
            return T.IsFinite(value)
                ? value
                : throw new ArgumentException(
                    FormattableString.Invariant($"f({x}) is {value}. It must be finite."), nameof(data));
        }

        T[] nodeData = Array.ConvertAll(panels.Nodes, Checked), fineData = Array.ConvertAll(fine.Nodes, Checked);
        T[] solution = equations.Factors.Solve(nodeData);
        T[] fineSolution = Array.ConvertAll(fine.Nodes, x => panels.Interpolate(solution, x));
        double error = equations.Check(
            new FredholmMatrix<T>(kernel, fine),
            SuspectRows(solution, nodeData, fineData),
            fineSolution,
            fineData,
            T.Zero,
            row => FormattableString.Invariant($"at x = {fine.Nodes[row]:G6}. ") +
                "Use more nodes or loosen the tolerance. If f or the kernel is singular, more nodes help only slowly.",
            cancellationToken);
        return new(panels, solution, error);
    }

    /// <summary>From each stretch of the finer grid, the node where the solution and the data are least well resolved.</summary>
    private int[] SuspectRows(T[] solution, T[] nodeData, T[] fineData)
    {
        // The leading coefficient of each panel's polynomial, in the Legendre basis.
        var tails = new T[panels.PanelCount];
        for (int i = 0; i < solution.Length; i++)
        {
            tails[i / GaussPanels.Order] += Scalar.Scale(solution[i], GaussPanels.TailWeights[i % GaussPanels.Order]);
        }

        double Suspicion(int i) =>
            Scalar.Abs(tails[i / (2 * GaussPanels.Order)]) +
            Scalar.Abs(panels.Interpolate(nodeData, fine.Nodes[i]) - fineData[i]);

        return [.. Enumerable.Range(0, fineData.Length)
            .Chunk(Math.Max(1, fineData.Length / NystromSystem<T>.CheckedPoints)).Select(stretch => stretch.MaxBy(Suspicion))];
    }
}
