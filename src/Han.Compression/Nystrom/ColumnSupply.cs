using System.Numerics;
using Han.Dense;

namespace Han.Compression;

/// <summary>
/// Where a scheme gets its matrix A from: random columns, and whole lines. The lines need only cover some candidate columns,
/// among which J is then chosen. Nothing is asked about those until a skeleton's lines are needed.
/// </summary>
internal abstract class ColumnSupply<T>(int rowCount, int threads, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    public int RowCount => rowCount;

    /// <summary>The number of candidate columns.</summary>
    public abstract int ColumnCount { get; }

    /// <summary>Whether every column is a candidate. If not, J cannot stand for the samples, and so they are all kept.</summary>
    public abstract bool IsWhole { get; }

    public int Threads => threads;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Adds fresh columns to the state's samples, weighted to stand for all that are in doubt.</summary>
    /// <param name="count">The step size b. A supply that knows better how many it needs may ignore it.</param>
    /// <param name="state">The state.</param>
    public abstract void Draw(int count, NystromState<T> state);

    /// <summary>Writes whole rows, or whole columns, as the columns of a view.</summary>
    public abstract void ReadLines(bool ofRows, ReadOnlySpan<int> which, MatrixView<T> lines);

    /// <summary>Learns that the last draw missed the target, with the given error in each of its columns.</summary>
    public virtual void Missed(MatrixView<T> residual, double target)
    {
    }
}
