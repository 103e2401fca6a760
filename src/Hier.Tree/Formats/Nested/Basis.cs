using System.Numerics;
using System.Runtime.CompilerServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// An interpolative basis W = [I F]·P, of Rank × Size: it rebuilds a node's rows, or columns, from its skeleton. The
/// identity is neither stored nor multiplied. It acts from the right on contiguous matrices, whose rows are the vectors.
/// </summary>
/// <param name="order">The node's active indices, as 0 … Size − 1, skeleton first.</param>
/// <param name="coefficients">F.</param>
internal readonly struct Basis<T>(ArraySegment<int> order, StoredMatrix<T> coefficients)
    where T : unmanaged, INumberBase<T>
{
    public readonly ArraySegment<int> Order = order;
    public readonly StoredMatrix<T> Coefficients = coefficients;

    public int Rank => Coefficients.Rows;

    public int Size => Order.Count;

    /// <summary>The basis of a cluster that nothing outside it acts on.</summary>
    public static Basis<T> OfRankZero(int size, Arena<T> arena) =>
        new(arena.Copy([.. Enumerable.Range(0, size)]), arena.Matrix(0, size));

    /// <summary>Stores a basis U that an SRR found for weighted indices, in terms of the plain ones.</summary>
    /// <remarks>The skeleton is sorted, so that active sets stay in tree order, on which stratified sampling relies.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Basis<T> FromWeighted(
        Members active, in MatrixView<T> u, ReadOnlySpan<int> skeleton, Arena<T> arena, double allowance = 0)
    {
        using var work = Workspace.Open();
        int rank = skeleton.Length;
        Span<int> order = work.Indices(active.Count), columnOf = work.Indices(active.Count);
        for (int k = 0; k < rank; k++)
        {
            (order[k], columnOf[skeleton[k]]) = (skeleton[k], k);
        }

        order[..rank].Sort();
        PivotedQr.CompleteOrder(order, rank);
        ReadOnlySpan<int> others = order[rank..];
        Span<double> inverses = work.Vector<double>(others.Length);
        for (int j = 0; j < others.Length; j++)
        {
            inverses[j] = 1 / active.Weight(others[j]);
        }

        MatrixView<T> transposed = work.Matrix<T>(others.Length, rank);
        for (int i = 0; i < rank; i++)
        {
            Span<T> from = u.Column(columnOf[order[i]]), to = transposed.Column(i);
            double weight = active.Weight(order[i]);
            for (int j = 0; j < to.Length; j++)
            {
                to[j] = Scalar.Scale(from[others[j]], weight * inverses[j]);
            }
        }

        return Store(arena.Copy(order), transposed.Transposed, arena, allowance);
    }

    /// <summary>Stores F or its transpose, whichever has the longer columns, as products with one vector need.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Basis<T> Store(ArraySegment<int> order, in Operand<T> f, Arena<T> arena, double allowance)
    {
        using var work = Workspace.Open();
        Op turn = f.Rows < f.Columns ? Op.Transpose : Op.None;
        Operand<T> turned = f.Apply(turn);
        MatrixView<T> entries = turned.View;
        if (turned.Op != Op.None)
        {
            Blas.Copy(turned, entries = work.Matrix<T>(turned.Rows, turned.Columns));
        }

        return new(order, StoredMatrix<T>.Round(entries, arena, allowance).Apply(turn));
    }

    public Basis<T> CopyTo(Arena<T> arena) => new(arena.Copy(Order), Coefficients.CopyTo(arena));

    /// <summary>Raises the weight of each skeleton index by its share of the others, which it now stands for too.</summary>
    /// <param name="weights">The weights of all active indices.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddToSkeletonWeights(Span<double> weights)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<int> order = Order;
        Operand<T> f = Coefficients.Open(work);
        Span<double> squares = work.Zeros<double>(Rank, 1).Span;
        (int down, int across) = f.IsTransposed ? (f.View.Stride, 1) : (1, f.View.Stride);
        for (int j = Rank; j < order.Length; j++)
        {
            double square = weights[order[j]] * weights[order[j]];
            for (int i = 0, at = f.View.Offset + ((j - Rank) * across); i < squares.Length; i++, at += down)
            {
                squares[i] += square * Scalar.AbsSquared(f.View.Array[at]);
            }
        }

        for (int i = 0; i < squares.Length; i++)
        {
            weights[order[i]] = Math.Sqrt((weights[order[i]] * weights[order[i]]) + squares[i]);
        }
    }

    /// <summary>The basis of the other side of a matrix with this symmetry.</summary>
    public Basis<T> Mirrored(Op mirror) => new(Order, Coefficients.Apply(mirror & Op.Conjugate));

    /// <summary>Copies the skeleton columns of x to one matrix, and its other active columns to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Split(MatrixView<T> x, MatrixView<T> skeleton, MatrixView<T> redundant)
    {
        ReadOnlySpan<int> order = Order;
        Columns.Gather(x, order[..Rank], skeleton);
        Columns.Gather(x, order[Rank..], redundant);
    }

    /// <summary>The reverse of <see cref="Split"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Merge(MatrixView<T> skeleton, MatrixView<T> redundant, MatrixView<T> x)
    {
        ReadOnlySpan<int> order = Order;
        Columns.Scatter(skeleton, order[..Rank], x);
        Columns.Scatter(redundant, order[Rank..], x);
    }

    /// <summary>Writes out Wᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteTransposed(MatrixView<T> transposed)
    {
        using var work = Workspace.Open();
        ReadOnlySpan<int> order = Order;
        Operand<T> f = Coefficients.Open(work);
        for (int i = 0; i < Rank; i++)
        {
            Span<T> column = transposed.Column(i);
            for (int j = 0; j < order.Length; j++)
            {
                column[order[j]] = j >= Rank ? f[i, j - Rank] : j == i ? T.One : T.Zero;
            }
        }
    }

    /// <summary>y = x·Wᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Restrict(MatrixView<T> x, MatrixView<T> y, int threads = 1)
    {
        using var work = Workspace.Open();
        MatrixView<T> redundant = work.Matrix<T>(x.Rows, Size - Rank);
        Split(x, y, redundant);
        Coefficients.Transposed.Multiply(T.One, redundant, T.One, y, threads);
    }

    /// <summary>x += y·W.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddExpanded(MatrixView<T> y, MatrixView<T> x)
    {
        if (Rank == 0)
        {
            return;
        }

        using var work = Workspace.Open();
        ReadOnlySpan<int> order = Order;
        MatrixView<T> redundant = work.Matrix<T>(x.Rows, Size - Rank);
        Coefficients.Multiply(T.One, y, T.Zero, redundant);
        Columns.ScatterAdd(y, order[..Rank], x);
        Columns.ScatterAdd(redundant, order[Rank..], x);
    }
}
