using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// ULV for a positive definite HSS matrix, in O(N·r²). Subtracting its skeleton rows and columns, with the bounded
/// coefficients F of its basis, frees a cluster's other ones from everything outside it; Cholesky then eliminates those.
/// </summary>
/// <remarks>
/// With the freed indices first, M = [I 0; −F I] and C = [L 0; K I], the cluster's step is Mᴴ·H·M = C·diag(I, H̃)·Cᴴ, where H̃
/// is what remains. Vectors travel as the rows bᴴ, and a cluster's state is its freed part.
/// </remarks>
internal sealed class CholeskyUlv<T>(HssMatrix<T> h) : Elimination<T>(h, carries: false)
    where T : unmanaged, INumberBase<T>
{
    private readonly ClusterTable<Factors> factors = new(h.Tree, h.Team);

    public override void Solve(ReadOnlySpan<T> b, Span<T> x, int count, Op op) =>
        Sweep(b, x, count, conjugate: op != Op.Transpose, Forward, Backward);

    /// <summary>y = op(S)·x for the factor S, the product of all the clusters' M⁻ᴴ·C, that has S·Sᴴ = H.</summary>
    public void MultiplyBySquareRoot(ReadOnlySpan<T> x, Span<T> y, int count, Op op)
    {
        bool direct = op == Op.None;
        Sweep(x, y, count, conjugate: op != Op.Transpose, direct ? Separate : RootAdjointStep, direct ? RootStep : Rejoin);
    }

    /// <summary>Multiplies by M·C⁻ᴴ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Forward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        MatrixView<T> freed = Split(cluster, local, skeleton);
        H.Nodes[cluster].Columns.Coefficients.Multiply(-T.One, skeleton, T.One, freed);
        PackedLower.SolveRight(f.L.Span, Op.Adjoint, freed);
        Blas.Gemm(-T.One, freed, f.KAdjoint, T.One, skeleton);
    }

    /// <summary>Multiplies by C⁻¹·Mᴴ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Backward(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        MatrixView<T> freed = local.ColumnRange(0, f.KAdjoint.Rows);
        Blas.Gemm(-T.One, skeleton, f.KAdjoint.Adjoint, T.One, freed);
        PackedLower.SolveRight(f.L.Span, Op.None, freed);
        H.Nodes[cluster].Columns.Coefficients.Adjoint.Multiply(-T.One, freed, T.One, skeleton);
        Rejoin(cluster, local, skeleton, carry);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override bool Eliminate(
        int cluster, ReadOnlySpan<MatrixView<T>> children, out MatrixView<T> remainder, int threads,
        CancellationToken cancellation)
    {
        Basis<T> basis = H.Nodes[cluster].Columns;
        int n = basis.Size, k = basis.Rank, r = n - k;
        using var work = Workspace.Open();
        MatrixView<T> d = work.Matrix<T>(n, n);
        Assemble(cluster, children, d);

        // Mᴴ·D·M, in its lower triangle.
        MatrixView<T> freed = d.Block(0, 0, r, r), mixed = d.Block(r, 0, k, r), skeleton = d.Block(r, r, k, k);
        Operand<T> f = basis.Coefficients.Open(work);
        Blas.GemmLower(-T.One, mixed.Adjoint, f, T.One, freed, threads, cancellation);
        Blas.Gemm(-T.One, skeleton, f, T.One, mixed, threads, cancellation);
        Blas.GemmLower(-T.One, f.Adjoint, mixed, T.One, freed, threads, cancellation);

        remainder = default;
        if (!Cholesky.Factorize(d, r, threads, cancellation))
        {
            return false;
        }

        factors[cluster] = new Factors(Arena.Pack(freed), Arena.Copy(mixed.Adjoint));
        remainder = Keep(skeleton);
        Blas.MirrorLower(remainder, Op.Adjoint);

        // A pivot is the root of a finite number, so the product of two is finite too.
        double logAbs = 0;
        for (int i = 0; i < r; i += 2)
        {
            logAbs += 2 * Math.Log(Scalar.Real(freed[i, i]) * (i + 1 < r ? Scalar.Real(freed[i + 1, i + 1]) : 1));
        }

        SetDeterminant(cluster, logAbs, T.One);
        return true;
    }

    /// <summary>Forms the cluster's diagonal block, with its skeleton last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Assemble(int cluster, ReadOnlySpan<MatrixView<T>> children, MatrixView<T> permuted)
    {
        ref readonly HssNode<T> node = ref H.Nodes[cluster];
        int n = permuted.Rows, k = node.Columns.Rank;
        using var work = Workspace.Open();
        MatrixView<T> d = work.Matrix<T>(n, n);
        if (children.IsEmpty)
        {
            H.ReadLeaf(cluster, d);
        }
        else
        {
            int left = children[0].Rows, right = n - left;
            children[0].CopyTo(d.Block(0, 0, left, left));
            children[1].CopyTo(d.Block(left, left, right, right));
            Blas.Copy(node.Upper.Open(work), d.Block(0, left, left, right));
            Blas.Copy(node.Lower.Open(work), d.Block(left, 0, right, left));
        }

        Span<int> order = work.Indices(n);
        node.Columns.Order.AsSpan(k).CopyTo(order);
        node.Columns.Order.AsSpan(0, k).CopyTo(order[(n - k)..]);
        for (int j = 0; j < n; j++)
        {
            // Above the diagonal only the skeleton's block is read.
            Span<T> from = d.Column(order[j]), to = permuted.Column(j);
            for (int i = Math.Min(j, n - k); i < order.Length; i++)
            {
                to[i] = from[order[i]];
            }
        }
    }

    /// <summary>Moves the skeleton out, and returns the freed part, which takes the front of the local vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MatrixView<T> Split(int cluster, MatrixView<T> local, MatrixView<T> skeleton)
    {
        using var work = Workspace.Open();
        MatrixView<T> freed = local.ColumnRange(0, local.Columns - skeleton.Columns),
            copy = work.Matrix<T>(freed.Rows, freed.Columns);
        H.Nodes[cluster].Columns.Split(local, skeleton, copy);
        copy.CopyTo(freed);
        return freed;
    }

    private void Separate(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry) =>
        Split(cluster, local, skeleton);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rejoin(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        using var work = Workspace.Open();
        MatrixView<T> freed = work.Matrix<T>(local.Rows, local.Columns - skeleton.Columns);
        local.ColumnRange(0, freed.Columns).CopyTo(freed);
        H.Nodes[cluster].Columns.Merge(skeleton, freed, local);
    }

    /// <summary>Multiplies by Cᴴ·M⁻¹, on the way down.</summary>
    private void RootStep(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        MatrixView<T> freed = local.ColumnRange(0, f.KAdjoint.Rows);
        Blas.Gemm(T.One, freed, f.KAdjoint, T.One, skeleton);
        PackedLower.MultiplyRight(f.L.Span, Op.Adjoint, freed);
        H.Nodes[cluster].Columns.Coefficients.Multiply(T.One, skeleton, T.One, freed);
        Rejoin(cluster, local, skeleton, carry);
    }

    /// <summary>Multiplies by M⁻ᴴ·C, on the way up.</summary>
    private void RootAdjointStep(int cluster, MatrixView<T> local, MatrixView<T> skeleton, MatrixView<T> carry)
    {
        ref readonly Factors f = ref factors[cluster];
        MatrixView<T> freed = Split(cluster, local, skeleton);
        H.Nodes[cluster].Columns.Coefficients.Adjoint.Multiply(T.One, freed, T.One, skeleton);
        PackedLower.MultiplyRight(f.L.Span, Op.None, freed);
        Blas.Gemm(T.One, skeleton, f.KAdjoint.Adjoint, T.One, freed);
    }

    /// <summary>L, packed, and Kᴴ, whose columns are the longer where ranks are low.</summary>
    private readonly record struct Factors(MatrixView<T> L, MatrixView<T> KAdjoint);
}
