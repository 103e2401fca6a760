using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The forms bᵀ·A⁻¹·b of many vectors b, each from the points around its site, with a check against all the points. A vector is
/// a target's covariances with the points, or a column of the identity.
/// </summary>
/// <remarks>
/// The form on a neighbourhood falls short by exactly the mean square of bᵀ·A⁻¹·y minus the same on the neighbourhood, over
/// normal y with covariance A. A few such y, solved for globally, thus measure what each form lacks. Neighbourhoods grow until
/// that is within the allowance, and it is then added. Sites that are close together share a neighbourhood.
/// </remarks>
internal sealed class LocalForms
{
    /// <summary>With this many samples the shortfall is known to a quarter of itself.</summary>
    public const int SampleCount = 32;

    /// <summary>The sizes of neighbourhoods. Each costs a site twice as much as the one before.</summary>
    private static readonly int[] Sizes = [180, 256, 360, 512, 720, 1024, 1440, 2048, 2900, 4096];

    /// <summary>Sites that need more than this share of the points are served faster by a global method.</summary>
    private const double LargestShare = 0.25;

    /// <summary>The allowance is this many tolerances: about what the condition of A makes of them in a solve.</summary>
    private const double Amplification = 1e4, LargestAllowance = 1e-3;

    /// <summary>Sites share a neighbourhood if it reaches beyond them by this share of their diameter.</summary>
    private const double Halo = 0.35;

    /// <summary>One group in this many tries a size first, and the others follow if enough of its sites pass.</summary>
    private const int PilotStride = 24, FewestPilots = 5;

    private const double PilotShare = 0.4;

    /// <summary>The operations in a product that take as long as one entry of a kernel.</summary>
    private const double EntryCost = 100;

    private const int LeafSize = 8, Panel = 128;

    private readonly NoisyCovariance a;
    private readonly CancellationToken cancellation;
    private readonly ClusterTree tree;
    private readonly EntryReader<double> entries;
    private readonly MatrixView<double> samples;
    private readonly double allowance, solveCost;

    public LocalForms(NoisyCovariance a, H2Factorization<double> factors, CancellationToken cancellation)
    {
        (this.a, this.cancellation) = (a, cancellation);
        int n = a.Points.Count;
        tree = new(new PlacedKernel(a.Kernel, a.Points, a.Points).Sources, LeafSize);
        entries = new(new KernelMatrix(a.Points, a.Kernel), cancellation);
        (samples, Solved) = (new(a.Sample(new Random(a.Options.Seed), SampleCount), n, SampleCount), new(n, SampleCount));
        a.QuickInverse.Multiply(samples.Span, Solved.Span, SampleCount);
        allowance = Math.Min(LargestAllowance, Amplification * a.Options.Tolerance);
        solveCost = factors.Factors.SolveOperations + (EntryCost * n);
    }

    /// <summary>A⁻¹·y for each sample y.</summary>
    public MatrixView<double> Solved { get; }

    /// <summary>Writes the forms that it can confirm for less than a solve each, and returns the other sites.</summary>
    /// <param name="targets">The sites; null for the points themselves, with columns of the identity.</param>
    /// <param name="global">A row bᵀ·<see cref="Solved"/> for each site.</param>
    /// <param name="forms">Receives the forms.</param>
    public int[] Find(PointSet? targets, MatrixView<double> global, double[] forms)
    {
        EntryReader<double>? cross = targets is null ? null : new(new KernelMatrix(a.Points, targets, a.Kernel), cancellation);
        PointSet sites = new PlacedKernel(a.Kernel, targets ?? a.Points, a.Points).Targets;
        var done = new bool[sites.Count];
        int[] left = [.. Enumerable.Range(0, sites.Count)];
        foreach (int size in Sizes.TakeWhile(size => size <= LargestShare * tree.Count && left.Length > 0))
        {
            List<(int[] Sites, int[] Points)> groups = [];
            Group(new(sites.Subset(left), LeafSize), ClusterTree.Root, left, size, groups);
            void Run(List<(int[] Sites, int[] Points)> some) => Threads.For(
                some.Count, a.Options.Threads, g => Try(some[g].Sites, some[g].Points, cross, global, forms, done), cancellation);
            int stride = Math.Clamp(groups.Count / FewestPilots, 1, PilotStride);
            List<(int[] Sites, int[] Points)> pilots = [.. groups.Where((_, g) => g % stride == stride / 2)];
            Run(pilots);
            if (pilots.Sum(pilot => pilot.Sites.Count(i => done[i])) >= PilotShare * pilots.Sum(pilot => pilot.Sites.Length))
            {
                Run([.. groups.Where((_, g) => g % stride != stride / 2)]);
            }

            left = [.. left.Where(i => !done[i])];
        }

        return left;
    }

    /// <summary>
    /// Splits a cluster of sites into groups with a neighbourhood each, and drops those that solves serve faster.
    /// </summary>
    private void Group(ClusterTree sites, int cluster, int[] names, int size, List<(int[] Sites, int[] Points)> groups)
    {
        List<int> nearest = [];
        PriorityQueue<int, double> queue = new([(ClusterTree.Root, 0)]);
        double reach = 0;
        while (nearest.Count < size && queue.TryDequeue(out int next, out reach))
        {
            if (tree.IsLeaf(next))
            {
                nearest.AddRange(tree.Indices(next));
                continue;
            }

            (int left, int right) = tree.Children(next);
            queue.Enqueue(left, tree.Distance(left, sites, cluster));
            queue.Enqueue(right, tree.Distance(right, sites, cluster));
        }

        double n = nearest.Count, m = sites.Size(cluster);
        if (reach < Halo * sites.Diameter(cluster) && !sites.IsLeaf(cluster))
        {
            Group(sites, sites.Children(cluster).Left, names, size, groups);
            Group(sites, sites.Children(cluster).Right, names, size, groups);
        }
        else if (n * n * ((n / 3) + (EntryCost / 2) + SampleCount + m) < m * solveCost)
        {
            groups.Add((Array.ConvertAll(sites.Indices(cluster).ToArray(), i => names[i]), [.. nearest]));
        }
    }

    private void Try(
        int[] sites, int[] points, EntryReader<double>? cross, MatrixView<double> global, double[] forms, bool[] done)
    {
        using var work = Workspace.Open();
        int n = points.Length;
        MatrixView<double> l = work.Matrix<double>(n, n), y = work.Matrix<double>(n, SampleCount);
        for (int j = 0; j < n; j += Panel)
        {
            int width = Math.Min(Panel, n - j);
            entries.Read(points.AsSpan(j), points.AsSpan(j, width), l.Block(j, j, n - j, width));
        }

        for (int i = 0; i < n; i++)
        {
            l[i, i] += a.Noise[points[i]];
            for (int s = 0; s < SampleCount; s++)
            {
                y[i, s] = samples[points[i], s];
            }
        }

        if (!Cholesky.Factorize(l, n, 1, cancellation))
        {
            return;
        }

        Triangular.Solve<double>(Side.Left, Triangle.Lower, l, y);
        double prior = a.Kernel.AtZero;
        foreach (int[] batch in sites.Chunk(2 * Panel))
        {
            using var scope = Workspace.Open();
            MatrixView<double> b = scope.Zeros<double>(n, batch.Length), local = scope.Matrix<double>(SampleCount, batch.Length);
            cross?.Read(points, batch, b);
            for (int j = 0; cross is null && j < batch.Length; j++)
            {
                if (Array.IndexOf(points, batch[j]) is >= 0 and int own)
                {
                    b[own, j] = 1;
                }
            }

            Triangular.Solve<double>(Side.Left, Triangle.Lower, l, b);
            Blas.Gemm<double>(1, y.Transposed, b, 0, local);
            for (int j = 0; j < batch.Length; j++)
            {
                double shortfall = 0;
                for (int s = 0; s < SampleCount; s++)
                {
                    double difference = global[batch[j], s] - local[s, j];
                    shortfall += difference * difference / SampleCount;
                }

                // A target's form is subtracted from the prior variance, and it is the difference that must be accurate.
                double form = forms[batch[j]] = Vectors.SumOfSquares<double>(b.Column(j)) + shortfall;
                done[batch[j]] = shortfall <= (cross is null ? allowance * form
                    : Math.Max(allowance * (prior - form), Scalar.Epsilon * prior));
            }
        }
    }
}
