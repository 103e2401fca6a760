using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// ULV for any HSS matrix (after Chandrasekaran, Gu and Pals, 2006), in O(N·r²). Subtracting its skeleton equations frees a
/// cluster's other equations from everything outside it; an orthogonal change of its unknowns then makes them triangular.
/// No diagonal block is ever inverted, so those may be singular.
/// </summary>
/// <remarks>
/// A cluster's system is xᵀ·E + (what comes from outside)·W = bᵀ, with one column of E for each equation and W its row basis.
/// It sends xᵀ·G to the outside. With zᵀ = xᵀ·Q = [z₁ z₂], the freed equations are z₁·R = b's freed part.
/// </remarks>
internal sealed class GeneralUlv<T>(HssMatrix<T> h) : Elimination<T>(h, carries: true)
    where T : unmanaged, INumberBase<T>
{
    private readonly ClusterTable<Factors> factors = new(h.Tree, h.Team);

    public override void Solve(ReadOnlySpan<T> b, Span<T> x, int count, Op op)
    {
        bool direct = op == Op.None;
        Sweep(b, x, count, conjugate: op == Op.Transpose, direct ? Forward : AdjointForward, direct ? Backward : AdjointBackward);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Forward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly HssNode<T> node = ref H.Nodes[cluster];
        ref readonly Factors f = ref factors[cluster];
        int n = node.Rows.Size, k = node.Rows.Rank, r = n - k;
        bool leaf = H.Tree.IsLeaf(cluster);
        if (!leaf)
        {
            // What each child has eliminated acts on its sibling's equations, and on the outside.
            var (left, right) = (InParent(H.Tree.Children(cluster).Left, local), InParent(H.Tree.Children(cluster).Right, local));
            node.Upper.Transposed.Multiply(-T.One, right.Carry, T.One, left.Skeleton);
            node.Lower.Transposed.Multiply(-T.One, left.Carry, T.One, right.Skeleton);
            node.Columns.Restrict(local.ColumnRange(n, local.Columns - n), carry);
        }

        using var work = Workspace.Open();
        MatrixView<T> z1 = local.ColumnRange(0, r), freed = work.Matrix<T>(local.Rows, r);
        node.Rows.Split(local, skeleton, freed);
        node.Rows.Coefficients.Multiply(-T.One, skeleton, T.One, freed);
        Triangular.Solve<T>(Side.Right, Triangle.Upper, f.Qr.RowRange(0, r), freed);
        Blas.Gemm(-T.One, freed, f.Coupling.ColumnRange(0, k), T.One, skeleton);
        Blas.Gemm(T.One, freed, f.Coupling.ColumnRange(k, carry.Columns), leaf ? T.Zero : T.One, carry);
        freed.CopyTo(z1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Backward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        skeleton.CopyTo(local.ColumnRange(f.Qr.Columns, skeleton.Columns));
        Qr.Apply(Side.Right, Op.Adjoint, f.Qr, f.Tau.Span, local.ColumnRange(0, f.Qr.Rows));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override bool Eliminate(
        int cluster, ReadOnlySpan<MatrixView<T>> children, out MatrixView<T> remainder, int threads,
        CancellationToken cancellation)
    {
        ref readonly HssNode<T> node = ref H.Nodes[cluster];
        int n = node.Rows.Size, k = node.Rows.Rank, r = n - k, sent = node.Columns.Rank;
        using var work = Workspace.Open();
        MatrixView<T> qr = Arena.Matrix(n, r), tau = Arena.Matrix(r, 1), kept = work.Matrix<T>(n, k + sent);
        Assemble(cluster, children, kept.ColumnRange(0, k), qr, kept.ColumnRange(k, sent), threads, cancellation);

        node.Rows.Coefficients.Multiply(-T.One, kept.ColumnRange(0, k), T.One, qr, threads, cancellation);
        Qr.Factorize(qr, tau.Span, threads, cancellation);
        Qr.Apply(Side.Left, Op.Adjoint, qr, tau.Span, kept, threads, cancellation);
        factors[cluster] = new Factors(qr, tau, Arena.Copy(kept.RowRange(0, r)));
        remainder = Keep(kept.RowRange(r, k));

        // The equations were reordered, by the basis and then to put the r freed ones before the k kept.
        T sign = Qr.Determinant<T>(qr, tau.Span);
        sign = IsOdd(node.Rows.Order) ^ (k % 2 == 1 && r % 2 == 1) ? -sign : sign;
        double logAbs = 0;
        for (int i = 0; i < r; i++)
        {
            double size = Scalar.Abs(qr[i, i]);
            logAbs += Math.Log(size);
            sign *= Scalar.Scale(qr[i, i], 1 / size);
        }

        SetDeterminant(cluster, logAbs, sign);
        return double.IsFinite(logAbs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool IsOdd(ReadOnlySpan<int> permutation)
    {
        using var work = Workspace.Open();
        Span<int> order = work.Indices(permutation.Length);
        permutation.CopyTo(order);
        bool odd = false;
        for (int i = 0; i < order.Length; i++)
        {
            for (int j; (j = order[i]) != i; odd = !odd)
            {
                (order[i], order[j]) = (order[j], j);
            }
        }

        return odd;
    }

    /// <summary>
    /// Forms the columns of E for the skeleton equations and for the others, and G. A child's remainder is [E G].
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Assemble(
        int cluster,
        ReadOnlySpan<MatrixView<T>> children,
        MatrixView<T> skeleton,
        MatrixView<T> others,
        MatrixView<T> g,
        int threads,
        CancellationToken cancellation)
    {
        ref readonly HssNode<T> node = ref H.Nodes[cluster];
        int n = node.Rows.Size;
        using var work = Workspace.Open();
        MatrixView<T> e = work.Matrix<T>(n, n);
        if (children.IsEmpty)
        {
            MatrixView<T> block = work.Matrix<T>(n, n);
            H.ReadLeaf(cluster, block);
            Blas.Copy(block.Transposed, e);
            node.Columns.WriteTransposed(g);
        }
        else
        {
            MatrixView<T> sends = work.Zeros<T>(g.IsEmpty ? 0 : n, node.Columns.Size);
            for (int side = 0; side < 2; side++)
            {
                MatrixView<T> child = children[side];
                int k = child.Rows, start = side * (n - k);
                MatrixView<T> childSends = child.ColumnRange(k, child.Columns - k),
                    toSibling = e.Block(start, side == 0 ? k : 0, k, n - k);
                child.ColumnRange(0, k).CopyTo(e.Block(start, start, k, k));
                (side == 0 ? node.Lower : node.Upper).Transposed.Multiply(T.One, childSends, T.Zero, toSibling, threads,
                    cancellation);
                if (!g.IsEmpty)
                {
                    childSends.CopyTo(sends.Block(start, side * (sends.Columns - childSends.Columns), k, childSends.Columns));
                }
            }

            if (!g.IsEmpty)
            {
                node.Columns.Restrict(sends, g, threads);
            }
        }

        node.Rows.Split(e, skeleton, others);
    }

    // A solve with Hᴴ runs the adjoint of each operation above, in reverse order.
    private void AdjointForward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        Qr.Apply(Side.Right, Op.None, f.Qr, f.Tau.Span, local.ColumnRange(0, f.Qr.Rows));
        local.ColumnRange(f.Qr.Columns, skeleton.Columns).CopyTo(skeleton);
    }

    private void AdjointBackward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly HssNode<T> node = ref H.Nodes[cluster];
        ref readonly Factors f = ref factors[cluster];
        int n = node.Rows.Size, k = node.Rows.Rank, r = n - k;
        using var work = Workspace.Open();
        MatrixView<T> freed = work.Matrix<T>(local.Rows, r);
        local.ColumnRange(0, r).CopyTo(freed);
        Blas.Gemm(T.One, carry, f.Coupling.ColumnRange(k, carry.Columns).Adjoint, T.One, freed);
        Blas.Gemm(-T.One, skeleton, f.Coupling.ColumnRange(0, k).Adjoint, T.One, freed);
        Triangular.Solve(Side.Right, Triangle.Upper, f.Qr.RowRange(0, r).Adjoint, freed);
        node.Rows.Coefficients.Adjoint.Multiply(-T.One, freed, T.One, skeleton);
        node.Rows.Merge(skeleton, freed, local);
        if (!H.Tree.IsLeaf(cluster))
        {
            var (left, right) = (InParent(H.Tree.Children(cluster).Left, local), InParent(H.Tree.Children(cluster).Right, local));
            node.Upper.Conjugated.Multiply(-T.One, left.Skeleton, T.Zero, right.Carry);
            node.Lower.Conjugated.Multiply(-T.One, right.Skeleton, T.Zero, left.Carry);
            node.Columns.Mirrored(Op.Adjoint).AddExpanded(carry, local.ColumnRange(n, local.Columns - n));
        }
    }

    /// <summary>Q and R as Householder reflectors, and how z₁ enters the skeleton equations and what the cluster sends.</summary>
    private readonly record struct Factors(MatrixView<T> Qr, MatrixView<T> Tau, MatrixView<T> Coupling);
}
