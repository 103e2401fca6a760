using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The inverse of a covariance matrix that has grown since it was factorized: the first factors, and a <see cref="Border{T}"/>
/// for each batch of new points. The whole is positive definite, so block elimination needs no refinement.
/// </summary>
/// <remarks>
/// A border takes a solve for each point, and with HSS factors a few dozen solves cost as much as a fit. There, with A = L·Lᵀ,
/// the identity L⁻¹·A·L⁻ᵀ is bordered instead. Its new columns L⁻¹·B are sparse: a cluster frees nothing of a column that its
/// basis reproduces, which holds for all but the clusters around the new point. The borders then act on short vectors, which hold
/// the freed unknowns of the clusters that were reached, and the new points, in the order in which they came.
/// </remarks>
internal sealed class GrownInverse : LinearOperator<double>
{
    /// <summary>The share of the tolerance that may be dropped from a batch of columns.</summary>
    private const double Share = 0.05;

    private readonly LinearOperator<double> first;
    private readonly HierarchicalMatrix<double> matrix;
    private readonly Border<double>[] borders = [];

    /// <summary>L, if the factors are those of an HSS matrix.</summary>
    private readonly Elimination<double>? ulv;

    /// <summary>Where each cluster's freed unknowns start in a short vector, or −1.</summary>
    private readonly int[] places;

    /// <summary>Starts from a covariance that has not grown.</summary>
    public GrownInverse(NoisyCovariance a)
        : base(a.Points.Count, a.Points.Count)
    {
        (first, matrix, ulv) = (a.QuickInverse, a.Matrix, (a.Factors as UlvFactorization<double>)?.Factors);
        places = [.. Enumerable.Repeat(-1, ulv?.H.Nodes.Length ?? 0)];
    }

    /// <summary>Adds the points that follow those of another inverse.</summary>
    /// <param name="old">The inverse so far.</param>
    /// <param name="entries">The covariances of all the points, without noise.</param>
    /// <param name="noise">The variance of the noise at all the points.</param>
    /// <param name="cancellation">Stops the work.</param>
    public GrownInverse(GrownInverse old, EntryReader<double> entries, double[] noise, CancellationToken cancellation)
        : base(noise.Length, noise.Length)
    {
        (first, matrix, ulv, places) = (old.first, old.matrix, old.ulv, [.. old.places]);
        int[] added = [.. Enumerable.Range(old.RowCount, RowCount - old.RowCount)];
        MatrixView<double> corner = new(added.Length, added.Length);
        entries.Read(added, added, corner);
        for (int j = 0; j < added.Length; j++)
        {
            corner[j, j] += noise[added[j]];
        }

        (MatrixView<double> columns, MatrixView<double> solved) =
            ulv is null ? old.WholeColumns(entries, added, cancellation) : ShortColumns(old, entries, added, cancellation);
        borders = [.. old.borders, new(columns.Transposed, solved, corner, Threads)];
        IsDefinite = !borders[^1].IsSingular && Cholesky.Factorize(borders[^1].InverseSchur(), added.Length, 1, cancellation);
    }

    /// <summary>Whether the last batch has kept the matrix positive definite.</summary>
    public bool IsDefinite { get; } = true;

    /// <summary>What the new points add to the logarithm of the determinant.</summary>
    public double LogDeterminantGain => borders.Sum(border => border.Determinant.LogAbs);

    private int Threads => matrix.Record.Threads;

    private int ShortLength => borders is [.., var last] ? last.Order + last.Width : 0;

    protected override void MultiplyCore(ReadOnlySpan<double> x, Span<double> destination, int count, Transposition transposition)
    {
        using var work = Workspace.Open();
        MatrixView<double> all = work.Matrix<double>(RowCount, count), top = work.Matrix<double>(first.RowCount, count);
        x.CopyTo(all.Span);
        all.RowRange(0, top.Rows).CopyTo(top);
        if (ulv is null)
        {
            first.Multiply(top.Span, top.Span, count);
            top.CopyTo(all.RowRange(0, top.Rows));
            Eliminate(all);
        }
        else
        {
            MatrixView<double> shortened = work.Matrix<double>(ShortLength, count);
            ForBatches(shortened, (start, part) => all.RowRange(start, part.Rows).CopyTo(part));
            SolveBetweenFactors(ulv, top, shortened);
            ForBatches(shortened, (start, part) => part.CopyTo(all.RowRange(start, part.Rows)));
            top.CopyTo(all.RowRange(0, top.Rows));
        }

        all.Span.CopyTo(destination);
    }

    private void Eliminate(MatrixView<double> x) =>
        Array.ForEach(borders, border => border.AfterSolve(x.RowRange(0, border.Order), x.RowRange(border.Order, border.Width)));

    /// <summary>Visits each batch of new points with the index of its first, and its rows of some short vectors.</summary>
    private void ForBatches(MatrixView<double> shortened, Action<int, MatrixView<double>> visit)
    {
        for (int b = 0, start = first.RowCount; b < borders.Length; start += borders[b++].Width)
        {
            visit(start, shortened.RowRange(borders[b].Order, borders[b].Width));
        }
    }

    /// <summary>One solve with A, which eliminates the borders when it turns at the root.</summary>
    private void SolveBetweenFactors(Elimination<double> l, MatrixView<double> x, MatrixView<double> shortened)
    {
        int done = 0;
        l.Sweep(x.Span, x.Span, x.Columns, conjugate: false, (cluster, local, skeleton, carry) =>
        {
            l.Forward(cluster, local, skeleton, carry);
            if (places[cluster] >= 0)
            {
                int freed = local.Columns - skeleton.Columns;
                Blas.Copy(local.ColumnRange(0, freed).Transposed, shortened.Block(places[cluster], done, freed, local.Rows));
            }

            if (cluster == ClusterTree.Root)
            {
                Eliminate(shortened.ColumnRange(done, local.Rows));
                done += local.Rows;
            }
        }, (cluster, local, skeleton, carry) =>
        {
            if (places[cluster] >= 0)
            {
                int freed = local.Columns - skeleton.Columns;
                MatrixView<double> part = shortened.Block(places[cluster], done - local.Rows, freed, local.Rows);
                Blas.Copy(part.Transposed, local.ColumnRange(0, freed));
            }

            l.Backward(cluster, local, skeleton, carry);
        });
    }

    /// <summary>The covariances of new points with those so far, and this inverse times them.</summary>
    private (MatrixView<double> Columns, MatrixView<double> Solved) WholeColumns(
        EntryReader<double> entries, int[] added, CancellationToken cancellation)
    {
        const int Strip = 1024;
        MatrixView<double> columns = new(RowCount, added.Length), solved = new(RowCount, added.Length);
        Blocks.For(RowCount, Strip, Threads, columns, (all, start, count) =>
            entries.Read([.. Enumerable.Range(start, count)], added, all.RowRange(start, count)), cancellation);
        Blocks.For(added.Length, Batch.Size, threads: 1, columns, (all, start, count) =>
            Multiply(all.ColumnRange(start, count).Span, solved.ColumnRange(start, count).Span, count), cancellation);
        return (columns, solved);
    }

    /// <summary>The same as short vectors, in which it makes room for the clusters that are reached for the first time.</summary>
    private (MatrixView<double> Columns, MatrixView<double> Solved) ShortColumns(
        GrownInverse old, EntryReader<double> entries, int[] added, CancellationToken cancellation)
    {
        MatrixView<double>[] freed = Whiten(ulv!, entries, added, cancellation);
        int[] reached = [.. Enumerable.Range(0, freed.Length).Where(cluster => !freed[cluster].IsEmpty)];
        int length = old.ShortLength;
        foreach (int cluster in reached.Where(cluster => places[cluster] < 0))
        {
            (places[cluster], length) = (length, length + freed[cluster].Rows);
        }

        MatrixView<double> columns = new(length, added.Length);
        Array.ForEach(reached, cluster => freed[cluster].CopyTo(columns.RowRange(places[cluster], freed[cluster].Rows)));
        old.ForBatches(columns, (start, part) => entries.Read([.. Enumerable.Range(start, part.Rows)], added, part));
        MatrixView<double> solved = old.borders.Length == 0 ? columns : new([.. columns.Array], length, added.Length);
        old.Eliminate(solved);
        return (columns, solved);
    }

    /// <summary>L⁻¹ times the covariances of new points with the first, by cluster. Negligible parts are left empty.</summary>
    private MatrixView<double>[] Whiten(
        Elimination<double> l, EntryReader<double> entries, int[] added, CancellationToken cancellation)
    {
        ClusterTree tree = l.H.Tree;
        MatrixView<double>[] freed = new MatrixView<double>[places.Length], skeletons = new MatrixView<double>[places.Length];
        double allowed = Share * matrix.Record.Tolerance * matrix.Record.Error.Matrix.Spectral / Math.Sqrt(places.Length);
        l.H.Traverse(added.Length).Up([MethodImpl(MethodImplOptions.AggressiveOptimization)] (cluster) =>
        {
            cancellation.ThrowIfCancellationRequested();
            using var work = Workspace.Open();
            Basis<double> basis = l.H.Nodes[cluster].Columns;
            MatrixView<double> local = work.Matrix<double>(added.Length, basis.Size);
            if (tree.IsLeaf(cluster))
            {
                entries.Read(added, tree.Indices(cluster), local);
            }
            else
            {
                foreach (int child in (ReadOnlySpan<int>)[tree.Children(cluster).Left, tree.Children(cluster).Right])
                {
                    skeletons[child].CopyTo(l.InParent(child, local).Skeleton);
                    skeletons[child] = default;
                }
            }

            MatrixView<double> skeleton = skeletons[cluster] = new(added.Length, basis.Rank);
            MatrixView<double> rest = work.Matrix<double>(added.Length, basis.Size - basis.Rank);
            basis.Split(local, skeleton, rest);
            basis.Coefficients.Multiply(-1, skeleton, 1, rest);

            // Above the leaves, each index stands for many points.
            double weight = Math.Sqrt((double)tree.Size(cluster) / Math.Max(1, basis.Size));
            if (weight * Blas.FrobeniusNorm(rest) > allowed)
            {
                l.Forward(cluster, local, skeleton, default);
                Blas.Copy(local.ColumnRange(0, rest.Columns).Transposed, freed[cluster] = new(rest.Columns, added.Length));
            }
        });
        return freed;
    }
}
