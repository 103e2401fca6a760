using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Solvers;

/// <content>What a step does to the matrix.</content>
internal sealed partial class ActiveMatrix<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Takes all the unknowns from a box that has no links to others, and hands over its diagonal block.</summary>
    public MatrixView<T> Remove(Box<T> box)
    {
        BlockHeap<T>.Block?[] blocks = box.Links[box].Blocks;
        MatrixView<T> whole = blocks[sides.Other(0)]!.View;
        sides.Complete(blocks[0]!.View, whole);
        (blocks[sides.Other(0)], box.Positions) = (null, box.Positions[..0]);
        for (int side = 0; side < sides.Count; side++)
        {
            heap.Replace(ref blocks[side], heap.Take(0, 0));
            heap.Replace(ref box.Bases[side], heap.Take(0, 0));
        }

        return whole;
    }

    /// <summary>Leaves a box with its skeleton alone, in its bases and in all its links.</summary>
    /// <param name="box">The box.</param>
    /// <param name="skeleton">The columns of its rotation that stay.</param>
    /// <param name="diagonal">Its new diagonal block.</param>
    /// <param name="threads">The threads to use.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Shrink(Box<T> box, MatrixView<T> skeleton, MatrixView<T> diagonal, int threads)
    {
        using var work = Workspace.Open();
        MatrixView<T> mirrored = Aligned(new(skeleton, sides.Mirror), work);
        (box.Positions, box.IsReduced) = (box.Positions[..skeleton.Columns], true);
        Link<T>[] links = [.. box.Links.Values.Where(link => !link.IsZero)];
        for (int side = 0; side < sides.Count; side++)
        {
            heap.Replace(ref box.Bases[side], heap.Product(skeleton.Adjoint, box.Bases[side]!.View, Lifetime.Level));
            Threads.For(links.Length, threads, i =>
            {
                ref BlockHeap<T>.Block? block = ref links[i].Blocks[side];
                heap.Replace(
                    ref block,
                    links[i].Row != box ? heap.Product(block!.View, skeleton, links[i].Lifetime)
                    : links[i].Column != box ? heap.Product(mirrored, block!.View, links[i].Lifetime)
                    : heap.Copy(new(diagonal, side == 0 ? Op.None : Op.Adjoint), Lifetime.Level));
            });
        }
    }

    /// <summary>Subtracts a step's Schur complement from the links between the boxes that it touches.</summary>
    /// <param name="front">The step.</param>
    /// <param name="negligible">The norm up to which fill-in is dropped from a link that was zero.</param>
    /// <param name="threads">The threads to use.</param>
    /// <param name="cancellation">Stops the work.</param>
    public void Subtract(Front<T> front, double negligible, int threads, CancellationToken cancellation) =>
        Threads.For(front.Touched.Count, threads, i => SubtractRow(front, front.Touched.Count - 1 - i, negligible), cancellation);

    /// <summary>A copy whose columns start on cache lines, for a matrix that is the left factor of many products.</summary>
    private static MatrixView<T> Aligned(in Operand<T> matrix, Workspace work)
    {
        MatrixView<T> copy = work.Matrix<T>(Simd.RoundUp<T>(matrix.Rows), matrix.Columns).RowRange(0, matrix.Rows);
        Blas.Copy(matrix, copy);
        return copy;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SubtractRow(Front<T> front, int i, double negligible)
    {
        using var work = Workspace.Open();
        (Box<T> box, int top, int count) = front.Touched[i];
        MatrixView<T> first = Aligned(front.Multipliers[0].RowRange(top, count), work);
        MatrixView<T> last = sides.Count == 1 ? first : Aligned(front.Multipliers[1].RowRange(top, count), work);
        for (int j = 0; j <= i; j++)
        {
            (Box<T> other, int left, int width) = front.Touched[j];
            Link<T> link = box.Links[other];
            Assemble(link);
            (bool fresh, double norm) = (link.IsZero, 0);
            for (int side = 0; side < sides.Count; side++)
            {
                Operand<T> columns = new(front.Columns[sides.Other(side)].RowRange(left, width), sides.Mirror);
                MatrixView<T> block = (link.Blocks[side] ??= heap.Take(count, width, link.Lifetime)).View;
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
