using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <content>What a step does to the matrix.</content>
internal sealed partial class ActiveMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A block shrinks where it lies, and is moved once it uses less than this share of its storage.</summary>
    private const double LeastUsed = 0.6;

    /// <summary>Takes all the unknowns from a box that has no links to others, and hands over its diagonal block.</summary>
    public MatrixView<T> Remove(Box<T> box)
    {
        BlockHeap<T>.Block?[] blocks = box.Links[box].Blocks;
        MatrixView<T> whole = blocks[sides.Other(0)]!.View;
        sides.Complete(blocks[0]!.View, whole);
        (blocks[sides.Other(0)], box.Positions) = (null, default);
        for (int side = 0; side < sides.Count; side++)
        {
            heap.Replace(ref blocks[side], heap.Take(0, 0));
            heap.Replace(ref box.Bases[side], heap.Take(0, 0));
        }

        return whole;
    }

    /// <summary>Leaves a box with its skeleton alone, in its bases and in all its links.</summary>
    /// <param name="box">The box.</param>
    /// <param name="front">Its step.</param>
    /// <param name="felt">The number of freed directions, from the first, in which the fill-in is not far below the rest.</param>
    /// <param name="threads">The threads to use.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Shrink(Box<T> box, Front<T> front, int felt, int threads)
    {
        Rotation<T> q = front.Rotation;
        box.Positions = new([box.Positions], skipped: q.Freed);
        Link<T>[] links = [.. box.Links.Values];
        Threads.For(links.Length, threads, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (i) =>
        {
            Link<T> link = links[i];
            for (int side = 0; side < sides.Count && !link.IsZero; side++)
            {
                using var work = Workspace.Open();
                bool onRows = link.Row == box;
                MatrixView<T> whole = link.Blocks[side]!.View;
                if (link.Row == link.Column)
                {
                    Operand<T> diagonal = new(front.Skeleton, side == 0 ? Op.None : Op.Adjoint);
                    heap.Replace(ref link.Blocks[side], heap.Copy(diagonal, Lifetime.Level));

                    // Bases act through their adjoints, whatever the symmetry.
                    MatrixView<T> basis = box.Bases[side]!.View, part = work.Matrix<T>(q.Freed, basis.Columns);
                    q.Project(basis, onRows: true, part, sides.Mirror ^ Op.Adjoint);
                    basis = q.Reduce(basis, onRows: true, part, sides.Mirror ^ Op.Adjoint);
                    heap.Replace(ref box.Bases[side], heap.Copy(basis, Lifetime.Level));
                    continue;
                }

                MatrixView<T> freed = link.IsNear
                    ? front.Freed(onRows ? link.Column : link.Row, side)
                    : work.Matrix<T>(onRows ? felt : whole.Rows, onRows ? whole.Columns : felt);
                if (!link.IsNear)
                {
                    q.Project(whole, onRows, freed);
                }

                MatrixView<T> skeleton = link.Blocks[side]!.View = q.Reduce(whole, onRows, freed);
                if (link.StepsLeft > 1 && skeleton.Rows * skeleton.Columns < LeastUsed * link.Blocks[side]!.Length)
                {
                    heap.Replace(ref link.Blocks[side], heap.Copy(skeleton));
                }
            }
        });
    }

    /// <summary>
    /// Rounds the blocks that no step after a box's will change on this level. Most of the matrix waits in that form.
    /// </summary>
    /// <param name="box">The box.</param>
    /// <param name="allowance">The Frobenius norm of the errors in the links that count as one box's.</param>
    /// <param name="threads">The threads to use.</param>
    public void Settle(Box<T> box, double allowance, int threads)
    {
        List<Link<T>> links = box.Changed;
        box.Changed = [];
        Threads.For(links.Count, threads, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (i) =>
        {
            Link<T> link = links[i];
            if (--link.StepsLeft == 0 && link is { Quantum: 0, Blocks: [{ View.IsEmpty: false }, _] })
            {
                double shared = (link.Row.Links.Count + link.Column.Links.Count) / 4.0;
                link.Quantum = FixedPointMatrix<T>.QuantumFor(allowance, shared * link.Row.Size * link.Column.Size);
                for (int side = 0; side < sides.Count; side++)
                {
                    heap.Replace(ref link.Blocks[side], heap.Round(link.Blocks[side]!.View, link.Quantum, Lifetime.Level));
                }
            }
        });
    }

    /// <summary>Subtracts a step's Schur complement from the links between the boxes that it touches.</summary>
    /// <param name="front">The step.</param>
    /// <param name="negligible">The norm up to which fill-in is dropped from a link that was zero.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="cancellation">Stops the work.</param>
    public void Subtract(Front<T> front, double negligible, int threads, CancellationToken cancellation) =>
        Threads.For(front.Touched.Count, threads, i => SubtractRow(front, front.Touched.Count - 1 - i, negligible), cancellation);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractRow(Front<T> front, int i, double negligible)
    {
        using var work = Workspace.Open();
        (Box<T> box, int top, int count) = front.Touched[i];
        MatrixView<T> first = Rotation<T>.Aligned(front.Multipliers[0].RowRange(top, count), work);
        MatrixView<T> last = sides.Count == 1 ? first : Rotation<T>.Aligned(front.Multipliers[1].RowRange(top, count), work);
        for (int j = 0; j <= i; j++)
        {
            (Box<T> other, int left, int width) = front.Touched[j];
            Link<T> link = box.Links[other];
            Assemble(link);
            (bool fresh, double norm) = (link.IsZero, 0);
            for (int side = 0; side < sides.Count; side++)
            {
                Operand<T> columns = new(front.Columns[sides.Other(side)].RowRange(left, width), sides.Mirror);
                MatrixView<T> block = (link.Blocks[side] ??= heap.Take(count, width)).View;
                if (i == j)
                {
                    Blas.GemmLower(-T.One, side == 0 ? first : last, columns, T.One, block);
                }
                else
                {
                    Blas.Gemm(-T.One, side == 0 ? first : last, columns, fresh ? T.Zero : T.One, block);
                    norm += fresh ? Blas.FrobeniusNorm(block) : 0;
                }
            }

            for (int side = 0; side < sides.Count && fresh && norm <= negligible; side++)
            {
                heap.Replace(ref link.Blocks[side], null);
            }
        }
    }
}
