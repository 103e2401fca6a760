using System.Buffers;
using System.Numerics;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// The telescoping form A ≈ D + U·Ã·Vᵀ of a scaled operator, from its samples (Levitt and Martinsson, 2022). D, U and V are block
/// diagonal over the leaves, U and V have orthonormal columns, and Ã has the same form over the level above.
/// </summary>
/// <remarks>
/// The combinations of the vectors that vanish on a cluster sample its block row, which gives U; those of Aᵀ give V. The other
/// combinations give the diagonal block, but for a part in the span of U and V that is left to Ã. What is known is then taken out
/// of the samples, which leaves samples of Ã. Errors of one level are noise to the next, so the form is made as accurate as the
/// samples allow, and truncated afterwards.
/// </remarks>
internal sealed class Telescope<T>(
    ProductSamples<T> samples, ClusterTree tree, BuildRecord record, ErrorBudget budget, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A parent's inputs use up two ranks of samples, and its basis one. The rest keep noise from growing.</summary>
    private const double SamplesPerRank = 3.5, SpareSamples = 8;

    /// <summary>The share of the budget that bases aim for, and how far above noise a direction must stand.</summary>
    private const double Share = 0.2, NoiseMargin = 1.5;

    private readonly Arena<T> arena = new(record.MemoryLimit);

    /// <summary>Turns what belongs to side 0 into that of side 1, under a symmetry.</summary>
    private readonly Op mirror = record.Mirror<T>() & Op.Conjugate;

    private readonly Node[] nodes = new Node[tree.ClusterCount];
    private volatile bool hopeless, capped;

    /// <summary>The largest rank that the samples can find.</summary>
    public int MostRank { get; } = (int)((samples.Count - SpareSamples) / SamplesPerRank);

    /// <summary>Whether a basis was cut short at that rank.</summary>
    public bool IsCapped => capped;

    /// <summary>A cluster's diagonal block, in the bases of its children. It is whole once the fit has ended.</summary>
    public MatrixView<T> Block(int cluster) => nodes[cluster].Block;

    /// <summary>U for side 0, and V for side 1.</summary>
    public Operand<T> Basis(int cluster, int side) => Pick(nodes[cluster].Bases, side);

    /// <summary>Finds the form, or returns false as soon as one cluster alone has more than some scaled error.</summary>
    public bool Fit(double limit)
    {
        var traversal = new Traversal(tree, record.Threads, record.Threads);
        traversal.Up(cluster =>
        {
            cancellation.ThrowIfCancellationRequested();
            if (!hopeless && Reduce(cluster) > limit)
            {
                hopeless = true;
            }
        });
        if (!hopeless)
        {
            traversal.Down(Complete);
        }

        return !hopeless;
    }

    /// <summary>
    /// Splits the samples Y = X·M + (what other indices add), in rows, into an estimate of M and samples of the second part.
    /// </summary>
    public static (MatrixView<T> Inside, MatrixView<T> Outside) Separate(
        MatrixView<T> x, MatrixView<T> y, Workspace work, int threads, CancellationToken cancellation)
    {
        int n = x.Columns;
        MatrixView<T> qr = work.Matrix<T>(x.Rows, n), turned = work.Matrix<T>(y.Rows, y.Columns);
        MatrixView<T> inside = turned.RowRange(0, n), outside = work.Matrix<T>(y.Columns, y.Rows - n);
        Span<T> tau = work.Vector<T>(n);
        x.CopyTo(qr);
        y.CopyTo(turned);
        Qr.Factorize(qr, tau, threads, cancellation);
        Qr.Apply<T>(Side.Left, Op.Adjoint, qr, tau, turned, threads, cancellation);
        Triangular.Solve<T>(Side.Left, Triangle.Upper, qr.RowRange(0, n), inside, unit: false, threads, cancellation);
        Blas.Copy(turned.RowRange(n, outside.Columns).Transposed, outside);
        return (inside, outside);
    }

    /// <summary>The product of two matrices, in scratch memory.</summary>
    public MatrixView<T> Times(Operand<T> a, Operand<T> b, Workspace work, int threads)
    {
        MatrixView<T> product = work.Matrix<T>(a.Rows, b.Columns);
        Blas.Gemm(T.One, a, b, T.Zero, product, threads, cancellation);
        return product;
    }

    /// <summary>What belongs to a side, of things that are kept only for side 0 under a symmetry.</summary>
    public Operand<T> Pick(MatrixView<T>[] bySide, int side) =>
        side < bySide.Length ? bySide[side] : new Operand<T>(bySide[0], mirror);

    /// <summary>Finds a cluster's bases and its part of D, passes its samples on, and returns the error in its bases.</summary>
    private double Reduce(int cluster)
    {
        using var work = Workspace.Open();
        int sides = samples.Sides, threads = Math.Max(1, record.Threads / tree.AtLevel(tree.Level(cluster)).Count);
        MatrixView<T>[] x = new MatrixView<T>[sides], y = new MatrixView<T>[sides], inside = new MatrixView<T>[sides];
        ref Node node = ref nodes[cluster];
        node.Bases = new MatrixView<T>[sides];
        double error = 0;
        for (int side = 0; side < sides; side++)
        {
            (x[side], y[side]) = tree.IsLeaf(cluster)
                ? samples.Gather(tree.Indices(cluster), side, budget.Scale, work)
                : Join(cluster, side, work);
            (inside[side], MatrixView<T> outside) = Separate(x[side], y[side], work, threads, cancellation);
            node.Bases[side] = FindBasis(cluster, outside, Blas.FrobeniusNorm(y[side]), threads, ref error);
        }

        // A side knows the block outside the span of its own basis. Where both know it, each gives half.
        for (int side = 0; side < sides; side++)
        {
            (Operand<T> own, Operand<T> other, MatrixView<T> m) = (Basis(cluster, side), Basis(cluster, 1 - side), inside[side]);
            T half = Scalar.FromReal<T>(0.5);
            Blas.Gemm(-T.One, Times(m, own.Conjugated, work, threads), own.Transposed, T.One, m, threads, cancellation);
            Blas.Gemm(half, other, Times(other.Adjoint, m, work, threads), half, m, threads, cancellation);
        }

        MatrixView<T> d = node.Block = arena.Copy(inside[0].Transposed), rest = work.Matrix<T>(d.Rows, d.Columns);
        Blas.Copy(Pick(inside, 1), rest);
        Vectors.Add<T>(rest.Span, d.Span);

        node.Samples = new (MatrixView<T>, MatrixView<T>)[sides];
        for (int side = 0; side < sides; side++)
        {
            (Operand<T> own, Operand<T> other) = (Basis(cluster, side).Conjugated, Basis(cluster, 1 - side));
            (MatrixView<T> input, MatrixView<T> output) = node.Samples[side] = (Rent(other.Columns), Rent(own.Columns));
            Blas.Gemm(T.One, x[side], other, T.Zero, input, threads, cancellation);
            Blas.Gemm(T.One, y[side], own, T.Zero, output, threads, cancellation);
            MatrixView<T> known = Times(side == 0 ? d.Transposed : d, own, work, threads);
            Blas.Gemm(-T.One, x[side], known, T.One, output, threads, cancellation);
        }

        return error;

        MatrixView<T> Rent(int rank) => new(ArrayPool<T>.Shared.Rent(samples.Count * rank), samples.Count, rank);
    }

    /// <summary>Takes over the samples that a cluster's children passed on.</summary>
    private (MatrixView<T> Input, MatrixView<T> Output) Join(int cluster, int side, Workspace work)
    {
        (int left, int right) = tree.Children(cluster);
        var (first, second) = (nodes[left].Samples[side], nodes[right].Samples[side]);
        (nodes[left].Samples[side], nodes[right].Samples[side]) = (default, default);
        return (Beside(first.Input, second.Input, work), Beside(first.Output, second.Output, work));

        static MatrixView<T> Beside(MatrixView<T> a, MatrixView<T> b, Workspace work)
        {
            MatrixView<T> both = work.Matrix<T>(a.Rows, a.Columns + b.Columns);
            a.CopyTo(both.ColumnRange(0, a.Columns));
            b.CopyTo(both.ColumnRange(a.Columns, b.Columns));
            ArrayPool<T>.Shared.Return(a.Array);
            ArrayPool<T>.Shared.Return(b.Array);
            return both;
        }
    }

    /// <summary>An orthonormal basis for the samples of a block row, which were separated from products of some norm.</summary>
    private MatrixView<T> FindBasis(int cluster, MatrixView<T> outside, double norm, int threads, ref double error)
    {
        // The noise in one entry of the samples, from the operator or from rounding.
        (int n, int count) = (outside.Rows, outside.Columns);
        double noise = Math.Max(
            samples.Nonlinearity * samples.Norms.Frobenius * budget.Scale / Math.Sqrt(2.0 * tree.Count),
            ErrorBudget.RoundingLevel * norm / Math.Sqrt(Math.Max(1.0, (double)n * samples.Count)));

        // Each level down gets half as much of the squared error, so that its own stays below the threshold of the next.
        double share = Math.ScaleB(Share * budget.Total, -tree.Level(cluster));
        double threshold = Math.Max(share, noise * Math.Sqrt(n / 2.0)) * Math.Sqrt(count);
        using var work = Workspace.Open();
        MatrixView<T> span = work.Matrix<T>(n, cluster == ClusterTree.Root ? 0 : Math.Min(n, MostRank));
        int rank = PivotedQr.FactorizeRows(outside, threshold, span, work.Indices(n), out double left, threads, cancellation);
        if (rank == MostRank && rank < n && left > threshold)
        {
            left /= Math.Sqrt(count - rank);
            (capped, error, noise) = (true, Math.Max(error, left), left / Math.Sqrt(n - rank));
        }

        // Directions that do not stand out from the noise are left out, since it would grow from level to level.
        while (rank > 0 && Vectors.Norm<T>(span.Column(rank - 1)) <= NoiseMargin * noise * Math.Sqrt(n + count - (2 * rank) + 2))
        {
            rank--;
        }

        MatrixView<T> basis = arena.Matrix(outside.Rows, rank);
        Span<T> tau = work.Vector<T>(rank);
        basis.SetIdentity();
        Qr.Factorize(span.ColumnRange(0, rank), tau, threads, cancellation);
        Qr.Apply<T>(Side.Left, Op.None, span.ColumnRange(0, rank), tau, basis, threads, cancellation);
        return basis;
    }

    /// <summary>Adds to a cluster's block the part that it left to its parent.</summary>
    private void Complete(int cluster)
    {
        if (cluster != ClusterTree.Root)
        {
            using var work = Workspace.Open();
            (Operand<T> u, Operand<T> v) = (Basis(cluster, 0), Basis(cluster, 1));
            MatrixView<T> above = Block(tree.Parent(cluster));
            (int row, int column) = tree.IsLeft(cluster) ? (0, 0) : (above.Rows - u.Columns, above.Columns - v.Columns);
            MatrixView<T> part = Times(u, above.Block(row, column, u.Columns, v.Columns), work, threads: 1);
            Blas.Gemm(T.One, part, v.Transposed, T.One, Block(cluster), 1, cancellation);
        }
    }

    private struct Node
    {
        public MatrixView<T> Block;
        public MatrixView<T>[] Bases;

        /// <summary>The samples of Ã on each side, until the parent takes them.</summary>
        public (MatrixView<T> Input, MatrixView<T> Output)[] Samples;
    }
}
