using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Compression;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Nests the factors of a HODLR matrix into HSS bases, in O(N·r²·log N) and without reading an entry. A cluster's block row
/// lies in the blocks of its ancestors, so its skeleton is picked from their factors, weighted by their other factors.
/// </summary>
internal sealed class HodlrNesting<T> : HssAssembly<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most of the tolerance that a conversion aims for.</summary>
    private const double Share = 0.4;

    private const int MostAttempts = 4, Tightening = 8;

    private readonly HodlrMatrix<T> h;
    private readonly ClusterTree tree;
    private readonly ErrorBudget budget;
    private readonly bool folds;

    // By the cluster of their rows: the leaves' blocks, and those between siblings.
    private readonly Block<T>[] diagonal, beside;

    // What an error in one factor of Left·Rightᵀ is multiplied by. Left is an interpolation basis, whose columns are so nearly
    // orthogonal that their norms will do. Right needs the R of its QR factorization.
    private readonly double[][] leftNorms;
    private readonly MatrixView<T>[] rightTriangles;

    private HodlrNesting(HodlrMatrix<T> h, ErrorBudget budget, bool folds, CancellationToken cancellation)
        : base(h.RowTree, h.Record, budget, new Arena<T>(h.Record.MemoryLimit), cancellation)
    {
        (this.h, tree, this.budget, this.folds) = (h, h.RowTree, budget, folds);
        (diagonal, beside) = (new Block<T>[tree.ClusterCount], new Block<T>[tree.ClusterCount]);
        (leftNorms, rightTriangles) = (new double[tree.ClusterCount][], new MatrixView<T>[tree.ClusterCount]);
        Threads.For(h.Blocks.Length, h.Record.Threads, k => Prepare(h.Blocks[k]), cancellation);
    }

    /// <summary>
    /// The relative error to add at a first attempt: no more than H has, however loose its tolerance. But the rounding errors of
    /// factors in single precision have no low rank, and are not worth keeping.
    /// </summary>
    public static double FirstAim(HodlrMatrix<T> h)
    {
        double noise = h.Blocks.Any(block => !block.IsDense && (block.Left.IsSingle || block.Right.IsSingle))
            ? Share * StoredMatrix<T>.LeastToleranceForSingles
            : 0;
        return Math.Min(Math.Max(h.EstimatedError, noise), Share * Math.Max(h.Record.Tolerance, h.EstimatedError));
    }

    /// <summary>Converts, measures what that added to the error, and tightens the conversion if it was too much.</summary>
    public static HssMatrix<T> Convert(HodlrMatrix<T> h, CancellationToken cancellation)
    {
        ErrorEstimate before = h.Record.Error;
        double tolerance = Math.Max(h.Record.Tolerance, before.Relative), aim = FirstAim(h);
        for (int attempt = 1; ; attempt++, aim /= Tightening)
        {
            HssMatrix<T> hss = Nest(h, aim, folds: attempt < MostAttempts, cancellation);
            Norms added = NormEstimate.FromProducts(h - hss);
            var total = new Norms(
                double.Hypot(before.Error.Spectral, added.Spectral), double.Hypot(before.Error.Frobenius, added.Frobenius));
            hss.Record = h.Record with { Error = before with { Error = total } };

            double error = new ErrorEstimate(added, before.Matrix).Relative;
            if (error <= tolerance / 2 || (attempt == MostAttempts && error <= tolerance))
            {
                return hss;
            }

            if (attempt == MostAttempts)
            {
                throw new ToleranceNotMetException(tolerance, hss.EstimatedError);
            }
        }
    }

    /// <summary>Converts without a check. The result keeps the record of H, which leaves out the error added.</summary>
    /// <param name="h">The matrix.</param>
    /// <param name="aim">The relative error to add; 0 for no more than rounding does.</param>
    /// <param name="folds">Whether to save work by folding, which on rare occasions loses something.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static HssMatrix<T> Nest(HodlrMatrix<T> h, double aim, bool folds, CancellationToken cancellation)
    {
        HssMatrix<T> hss = MemoryLimitException.Guard(
            h.Record.MemoryLimit, () => new HodlrNesting<T>(h, new(h.Record.Error.Matrix, aim), folds, cancellation).Build());
        PooledArray<T>.Release();
        return hss;
    }

    protected override void Read(
        int rowCluster, ReadOnlySpan<int> rows, int columnCluster, ReadOnlySpan<int> columns, MatrixView<T> block)
    {
        using var work = Workspace.Open();
        if (rowCluster == columnCluster)
        {
            Blas.Copy(diagonal[rowCluster].Left.Open(work), block);
            return;
        }

        (Block<T> stored, Op op) = Beside(rowCluster, ofRows: true);
        Operand<T> own = Pick(stored.IsDense ? stored.Outer(op).Transposed : stored.Inner(op).Transposed, rowCluster, rows, work);
        if (stored.IsDense)
        {
            StoredMatrix<T> turned = new StoredMatrix<T>(own.View).Apply(own.Op).Transposed;
            Blas.Copy(Pick(turned, columnCluster, columns, work).Transposed, block);
        }
        else
        {
            Blas.Gemm(T.One, own, Pick(stored.Outer(op), columnCluster, columns, work).Transposed, T.Zero, block);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override Basis<T> Compress(BlockRow block)
    {
        using var work = Workspace.Open();
        PooledArray<T> gathered = default, transposed = default;
        MatrixView<T> columns = Gather(block, work, ref gathered, out Span<double> weights);
        int size = block.Own.Count, combinations = ColumnFold<T>.CombinationsFor(size);
        double threshold = block.Threshold;
        if (folds && ColumnFold<T>.Pays(columns.Rows, combinations))
        {
            var fold = new ColumnFold<T>(work, size, combinations, witnessed: false, new(block.Cluster));
            fold.Add(columns, weights);
            (columns, threshold) = (fold.Matrix, ColumnFold<T>.Flattery * threshold);
            block.WeighOwn(columns);
        }
        else
        {
            Scaling.WeighAndFlush(columns, weights, block.OwnWeights);
        }

        MatrixView<T> x = Lines<T>.Scratch(work, ref transposed, size, columns.Rows);
        Span<int> skeleton = work.Indices(size);
        Blas.Copy(columns.Transposed, x);
        threshold = Math.Max(threshold, ErrorBudget.RoundingLevel * Blas.FrobeniusNorm(x));

        // The columns have been copied, so their room is free for the basis.
        var u = new MatrixView<T>(columns.Array, columns.Offset, size, Math.Min(size, columns.Rows), size);
        int rank = Srr.Factorize(x, threshold, u, skeleton, out _, block.Threads, Cancellation);
        var basis = Basis<T>.FromWeighted(block.Own, u, skeleton[..rank], Arena);
        gathered.Return();
        transposed.Return();
        return basis;
    }

    /// <summary>C = R·B for an upper triangular R, in bands of rows that each skip their zeros.</summary>
    private static void MultiplyUpper(Operand<T> r, Operand<T> b, MatrixView<T> c, int threads)
    {
        const int Band = 48;
        for (int i = 0; i < c.Rows; i += Band)
        {
            int height = Math.Min(Band, c.Rows - i), depth = c.Rows - i;
            MatrixView<T> band = c.RowRange(i, height);
            Blas.Gemm(T.One, r.Block(i, i, height, depth), b.Block(i, 0, depth, c.Columns), T.Zero, band, threads);
        }
    }

    /// <summary>Weighted columns that stand for a whole block row, each stored as a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Gather(BlockRow block, Workspace work, ref PooledArray<T> storage, out Span<double> weights)
    {
        int count = 0;
        for (int ancestor = block.Cluster; ancestor != ClusterTree.Root; ancestor = tree.Parent(ancestor))
        {
            (Block<T> stored, Op op) = Beside(ancestor, block.OfRows);
            count += stored.IsDense ? stored.Outer(op).Rows : stored.Rank;
        }

        MatrixView<T> columns = Lines<T>.Scratch(work, ref storage, count, block.Own.Count);
        weights = work.Vector<double>(count);
        for (int ancestor = block.Cluster, at = 0; ancestor != ClusterTree.Root; ancestor = tree.Parent(ancestor))
        {
            using var scratch = Workspace.Open();
            (Block<T> stored, Op op) = Beside(ancestor, block.OfRows);
            StoredMatrix<T> whole = stored.IsDense ? stored.Outer(op) : stored.Inner(op);
            Operand<T> factor = Pick(whole.Transposed, ancestor, block.Own.Indices, scratch).Transposed;
            MatrixView<T> part = columns.RowRange(at, factor.Rows);
            Span<double> partWeights = weights.Slice(at, factor.Rows);
            partWeights.Fill(budget.Scale * budget.Emphasis(tree.Level(ancestor) - 1));
            at += factor.Rows;
            if (stored.IsDense)
            {
                Blas.Copy(factor, part);
            }
            else if ((op & Op.Transpose) == 0)
            {
                Blas.Copy(factor, part);
                Vectors.Weigh(partWeights, leftNorms[stored.Row]);
            }
            else
            {
                MultiplyUpper(new(rightTriangles[stored.Row], op & Op.Conjugate), factor, part, block.Threads);
            }
        }

        return columns;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Prepare(Block<T> block)
    {
        (block.Row == block.Column ? diagonal : beside)[block.Row] = block;
        if (block.IsDense)
        {
            return;
        }

        // A fold into twice as many combinations as the rank changes norms by a modest factor only.
        using var work = Workspace.Open();
        int rank = block.Rank, combinations = ColumnFold<T>.CombinationsFor(3 * rank / 2);
        MatrixView<T> qr;
        if (folds && block.Right.Rows > 2 * combinations)
        {
            var fold = new ColumnFold<T>(work, rank, combinations, witnessed: false, new(block.Row));
            for (int first = 0; first < block.Right.Rows; first += fold.Matrix.Rows)
            {
                using var scratch = Workspace.Open();
                fold.Add(block.Right.Open(first, Math.Min(fold.Matrix.Rows, block.Right.Rows - first), scratch), []);
            }

            qr = fold.Matrix;
        }
        else
        {
            Blas.Copy(block.Right.Open(work), qr = work.Matrix<T>(block.Right.Rows, rank));
        }

        Qr.Factorize(qr, work.Vector<T>(rank), 1, Cancellation);
        MatrixView<T> r = rightTriangles[block.Row] = new(rank, rank);
        double[] norms = leftNorms[block.Row] = new double[rank];
        for (int j = 0; j < rank; j++)
        {
            using var scratch = Workspace.Open();
            qr.Column(j)[..(j + 1)].CopyTo(r.Column(j));
            norms[j] = Blas.FrobeniusNorm(block.Left.Block(0, j, block.Left.Rows, 1).Open(scratch).View);
        }
    }

    /// <summary>A cluster's block with its sibling, turned so that its columns are the cluster's rows or columns.</summary>
    private (Block<T> Block, Op Op) Beside(int cluster, bool ofRows)
    {
        int row = ofRows ? cluster : tree.Sibling(cluster);
        (Block<T> block, Op op) = beside[row].Row == row ? (beside[row], Op.None) : (beside[tree.Sibling(row)], h.Mirror);
        return (block, ofRows ? op ^ Op.Transpose : op);
    }

    /// <summary>The rows for some of the caller's indices, in tree order, of a matrix over a cluster's positions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Operand<T> Pick(StoredMatrix<T> matrix, int cluster, ReadOnlySpan<int> indices, Workspace work)
    {
        Span<int> rows = work.Indices(indices.Length);
        (int[] positions, int start) = (tree.Positions, tree.Start(cluster));
        for (int i = 0; i < rows.Length; i++)
        {
            rows[i] = positions[indices[i]] - start;
        }

        return matrix.OpenRows(rows, work);
    }
}
