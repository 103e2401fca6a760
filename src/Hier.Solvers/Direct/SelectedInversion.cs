using System.Numerics;
using Han.Dense;
using Hier.Tree;

namespace Hier.Solvers;

/// <summary>
/// The diagonal of H⁻¹ in O(N·r²). To a cluster, the rest of a solve is a small matrix: the response, which maps what it
/// passes up to what comes back. A child's response follows from its parent's, by running the parent's steps on unit vectors.
/// </summary>
internal static class SelectedInversion
{
    public static T[] Diagonal<T>(Elimination<T> ulv, CancellationToken cancellation)
        where T : unmanaged, INumberBase<T>
    {
        HssMatrix<T> h = ulv.H;
        var diagonal = new T[h.RowCount];
        var responses = new MatrixView<T>[h.Nodes.Length];
        responses[ClusterTree.Root] = new MatrixView<T>(0, 0);
        h.Traverse(32 + h.MaxRank).Down(cluster =>
        {
            cancellation.ThrowIfCancellationRequested();
            using var work = Workspace.Open();
            MatrixView<T> response = responses[cluster];
            responses[cluster] = default;
            if (h.Tree.IsLeaf(cluster))
            {
                ReadOnlySpan<int> indices = h.Tree.Indices(cluster);
                MatrixView<T> block = work.Matrix<T>(indices.Length, indices.Length);
                block.SetIdentity();
                Solve(ulv, cluster, block, response);
                for (int i = 0; i < indices.Length; i++)
                {
                    diagonal[indices[i]] = block[i, i];
                }

                return;
            }

            (int left, int right) = h.Tree.Children(cluster);
            foreach (int child in (ReadOnlySpan<int>)[left, right])
            {
                int rank = h.Nodes[child].Rows.Rank, carried = ulv.Carried(child);
                MatrixView<T> local = work.Zeros<T>(rank + carried, ulv.Width(cluster));
                (MatrixView<T> skeleton, MatrixView<T> carry) = ulv.InParent(child, local);
                skeleton.SetIdentity();
                carry.RowRange(rank, carried).SetIdentity();
                Solve(ulv, cluster, local, response);
                responses[child] = new MatrixView<T>(rank + carried, rank);
                skeleton.CopyTo(responses[child]);
            }
        });
        return diagonal;
    }

    private static void Solve<T>(Elimination<T> ulv, int cluster, MatrixView<T> local, MatrixView<T> response)
        where T : unmanaged, INumberBase<T>
    {
        if (local.Rows == 0)
        {
            return;
        }

        using var work = Workspace.Open();
        int rank = response.Columns;
        MatrixView<T> sent = work.Matrix<T>(local.Rows, response.Rows), returned = work.Matrix<T>(local.Rows, rank);
        MatrixView<T> carry = sent.ColumnRange(rank, sent.Columns - rank);
        ulv.Forward(cluster, local, sent.ColumnRange(0, rank), carry);
        Blas.Gemm(T.One, sent, response, T.Zero, returned);
        ulv.Backward(cluster, local, returned, carry);
    }
}
