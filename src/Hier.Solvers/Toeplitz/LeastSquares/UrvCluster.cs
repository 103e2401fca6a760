using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// One cluster's part of the URV factorization of a <see cref="TallCauchyMatrix"/> C with damping·I below it (after Xi, Xia,
/// Cauley and Balakrishnan, 2014). A unitary Z hides from the outside all but a few of the cluster's unknowns. QR then leaves a
/// triangle for the hidden ones, a few equations for the parent, and a rest that is pure residual.
/// </summary>
/// <remarks>
/// The outside acts on the cluster through its field, K·x and K·diag(v)·x at the skeleton rows. The cluster acts on the outside
/// through its charges, x and diag(v)·x gathered at the skeleton columns. Its tail is its kept unknowns, then its field.
/// </remarks>
internal sealed class UrvCluster
{
    private readonly KernelSkeleton rows, columns;

    /// <summary>The children's fields, left then right, from this cluster's unknowns and its field.</summary>
    private readonly MatrixView<Complex> fields;

    /// <summary>The charges of the kept unknowns.</summary>
    private MatrixView<Complex> charges;

    /// <summary>Z, and the QR of the equations in the hidden unknowns and the tail, as Householder reflectors.</summary>
    private MatrixView<Complex> z, qr;
    private Complex[] zTau = [], qrTau = [];

    /// <summary>The kept unknowns and the tail's length of each child. A leaf has neither.</summary>
    private readonly (int Kept, int Tail) left, right;

    private int hidden, kept;

    /// <summary>Factorizes a leaf.</summary>
    public UrvCluster(TallCauchyMatrix c, int start, int end, double damping, Arena<Complex> arena)
    {
        (int first, int last) = (c.FirstColumn(start), c.FirstColumn(end));
        (rows, columns) = Skeletons(c, start, end, KernelSkeleton.Whole(start, end), KernelSkeleton.Whole(first, last));
        int m = end - start, n = last - first;
        using var work = Workspace.Open();
        MatrixView<Complex> e = work.Zeros<Complex>(m + n, n + (2 * rows.Rank)), sent = work.Matrix<Complex>(2 * columns.Rank, n);
        c.Fill(start, first, e.Block(0, 0, m, n));
        for (int k = 0; k < rows.Rank; k++)
        {
            ComplexPairs.Multiply(rows.Basis.Column(k), c.U.AsSpan(start), e.Column(n + k));
            rows.Basis.Column(k).CopyTo(e.Column(n + rows.Rank + k));
        }

        Blas.Copy(columns.Basis.Transposed, sent.RowRange(0, columns.Rank));
        for (int k = 0; k < n; k++)
        {
            e[m + k, k] = damping;
            sent.Column(k)[..columns.Rank].CopyTo(sent.Column(k)[columns.Rank..]);
            Vectors.Scale(sent.Column(k)[columns.Rank..], c.V[first + k]);
        }

        Eliminate(e, sent, arena, threads: 1);
    }

    /// <summary>Factorizes what two children have left.</summary>
    public UrvCluster(
        TallCauchyMatrix c, int start, int end, UrvCluster first, UrvCluster second, Arena<Complex> arena, int threads)
    {
        (rows, columns) = Skeletons(
            c, start, end, KernelSkeleton.Join(first.rows, second.rows), KernelSkeleton.Join(first.columns, second.columns));
        (left, right) = ((first.kept, first.Tail), (second.kept, second.Tail));
        int m = first.Tail + second.Tail, n = first.kept + second.kept;
        using var work = Workspace.Open();
        MatrixView<Complex> e = work.Matrix<Complex>(m, n + (2 * rows.Rank)), sent = work.Matrix<Complex>(2 * columns.Rank, n);
        fields = arena.Matrix(m - n, e.Columns);
        fields.Clear();
        foreach ((UrvCluster child, UrvCluster sibling) in new[] { (first, second), (second, first) })
        {
            // Where the child's share begins, of whatever the two children have side by side.
            int At(int firstShare) => child == first ? 0 : firstShare;
            int p = child.rows.Rank, q = child.columns.Rank, far = sibling.columns.Rank, own = At(first.kept);
            using var scope = Workspace.Open();
            MatrixView<Complex> field = fields.RowRange(At(2 * first.rows.Rank), 2 * p), coupling = scope.Matrix<Complex>(p, far);
            for (int k = 0; k < far; k++)
            {
                for (int j = 0; j < p; j++)
                {
                    coupling[j, k] = c.Kernel(child.rows.Indices[j], sibling.columns.Indices[k]);
                }
            }

            for (int half = 0; half < 2; half++)
            {
                Blas.Gemm<Complex>(1, coupling, sibling.charges.RowRange(half * far, far), 0,
                    field.Block(half * p, first.kept - own, p, sibling.kept));
                rows.Basis.RowRange(At(first.rows.Rank), p).CopyTo(field.Block(half * p, n + (half * rows.Rank), p, rows.Rank));
                Blas.Gemm<Complex>(
                    1, columns.Basis.RowRange(At(first.columns.Rank), q).Transposed, child.charges.RowRange(half * q, q), 0,
                    sent.Block(half * columns.Rank, own, columns.Rank, child.kept));
            }

            MatrixView<Complex> triangle = scope.Zeros<Complex>(child.Tail, child.Tail);
            for (int k = 0; k < child.Tail; k++)
            {
                child.qr.Column(child.hidden + k).Slice(child.hidden, k + 1).CopyTo(triangle.Column(k));
            }

            MatrixView<Complex> equations = e.RowRange(At(first.Tail), child.Tail);
            Blas.Gemm<Complex>(1, triangle.ColumnRange(child.kept, 2 * p), field, 0, equations, threads);
            triangle.ColumnRange(0, child.kept).CopyTo(equations.ColumnRange(own, child.kept));
        }

        Eliminate(e, sent, arena, threads);
    }

    private int Tail => qr.Columns - hidden;

    /// <summary>
    /// Takes a leaf's part of the right-hand side, or what the children pass up. Returns what <see cref="Down"/> needs, and what
    /// to pass up. The adjoint of the solution operator runs the adjoint of each step in the opposite order.
    /// </summary>
    public (Complex[] Held, Complex[] Passed) Up(Complex[] input, bool adjoint)
    {
        var v = new Complex[adjoint ? qr.Columns : qr.Rows];
        if (!adjoint)
        {
            input.CopyTo(v, 0);
            Qr.Apply(Side.Left, Op.Adjoint, qr, qrTau, Vector(v));
            return (v[..hidden], v[hidden..qr.Columns]);
        }

        if (fields.Array is null)
        {
            input.CopyTo(v, 0);
        }
        else
        {
            Complex[] field = [.. input[left.Kept..left.Tail], .. input[(left.Tail + right.Kept)..]];
            input.AsSpan(0, left.Kept).CopyTo(v);
            input.AsSpan(left.Tail, right.Kept).CopyTo(v.AsSpan(left.Kept));
            Blas.Gemm<Complex>(1, fields.Adjoint, Vector(field), 1, Vector(v));
        }

        Qr.Apply(Side.Left, Op.Adjoint, z, zTau, Vector(v).RowRange(0, z.Rows));
        Complex[] held = v[kept..(kept + hidden)], tail = [.. v[..kept], .. v[(kept + hidden)..]];
        Triangular.Solve(Side.Left, Triangle.Upper, qr.Block(0, 0, hidden, hidden).Adjoint, Vector(held));
        Blas.Gemm<Complex>(-1, qr.Block(0, hidden, hidden, Tail).Adjoint, Vector(held), 1, Vector(tail));
        return (held, tail);
    }

    /// <summary>Returns what to pass to each child. In a leaf, the first starts with its part of the solution.</summary>
    public (Complex[] Left, Complex[] Right) Down(Complex[] held, Complex[] tail, bool adjoint)
    {
        Complex[] v;
        if (adjoint)
        {
            v = [.. held, .. tail, .. new Complex[qr.Rows - qr.Columns]];
            Qr.Apply(Side.Left, Op.None, qr, qrTau, Vector(v));
        }
        else
        {
            Blas.Gemm<Complex>(-1, qr.Block(0, hidden, hidden, Tail), Vector(tail), 1, Vector(held));
            Triangular.Solve<Complex>(Side.Left, Triangle.Upper, qr.Block(0, 0, hidden, hidden), Vector(held));
            v = [.. tail[..kept], .. held, .. tail[kept..]];
            Qr.Apply(Side.Left, Op.None, z, zTau, Vector(v).RowRange(0, z.Rows));
        }

        if (fields.Array is null)
        {
            return (v, []);
        }

        if (adjoint)
        {
            return (v[..left.Tail], v[left.Tail..(left.Tail + right.Tail)]);
        }

        var field = new Complex[fields.Rows];
        Blas.Gemm<Complex>(1, fields, Vector(v), 0, Vector(field));
        int split = left.Tail - left.Kept;
        return ([.. v[..left.Kept], .. field[..split]], [.. v[left.Kept..(kept + hidden)], .. field[split..]]);
    }

    private static MatrixView<Complex> Vector(Complex[] x) => new(x, x.Length, 1);

    private static (KernelSkeleton, KernelSkeleton) Skeletons(
        TallCauchyMatrix c, int start, int end, KernelSkeleton rows, KernelSkeleton columns) => (
        rows.Choose(c.Kernel, c.FirstColumn(start), c.FirstColumn(end), c.V.Length),
        columns.Choose((k, j) => c.Kernel(j, k), start, end, c.U.Length));

    /// <summary>Factorizes the equations e, in the unknowns and then the field, given the charges of the unknowns.</summary>
    private void Eliminate(MatrixView<Complex> e, MatrixView<Complex> sent, Arena<Complex> arena, int threads)
    {
        int n = sent.Columns;
        kept = Math.Min(n, sent.Rows);
        hidden = n - kept;
        charges = arena.Copy(sent.ColumnRange(0, kept));
        if (hidden > 0)
        {
            (z, zTau) = (arena.Copy(sent.Adjoint), new Complex[kept]);
            Qr.Factorize(z, zTau, threads);
            Qr.Apply(Side.Right, Op.None, z, zTau, e.ColumnRange(0, n), threads);
            for (int k = 0; k < kept; k++)
            {
                for (int i = 0; i < kept; i++)
                {
                    charges[i, k] = i < k ? 0 : Complex.Conjugate(z[k, i]);
                }
            }
        }

        // Rows of zeros make up the number where there are fewer equations than columns.
        (qr, qrTau) = (arena.Matrix(Math.Max(e.Rows, e.Columns), e.Columns), new Complex[e.Columns]);
        qr.RowRange(e.Rows, qr.Rows - e.Rows).Clear();
        e.ColumnRange(kept, hidden).CopyTo(qr.Block(0, 0, e.Rows, hidden));
        e.ColumnRange(0, kept).CopyTo(qr.Block(0, hidden, e.Rows, kept));
        e.ColumnRange(n, e.Columns - n).CopyTo(qr.Block(0, n, e.Rows, e.Columns - n));
        Qr.Factorize(qr, qrTau, threads);
    }
}
