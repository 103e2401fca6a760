using System.Numerics;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace Han.Dense.Tests;

/// <summary>Random matrices, and views of them set in a moat of NaN that shows stray reads and writes.</summary>
public abstract class DenseTestBase<T>
    where T : unmanaged, INumberBase<T>
{
    private protected static readonly Op[] Ops = [Op.None, Op.Transpose, Op.Conjugate, Op.Adjoint];

    /// <summary>A NaN that arithmetic changes, so that even writing back a computed NaN shows.</summary>
    private protected static readonly T Poison = Number(BitConverter.Int64BitsToDouble(0x7FF0_0000_0000_0BAD), double.NaN);

    private protected static T Number(double real, double imaginary = 0) => Scalar.FromComplex<T>(new(real, imaginary));

    /// <summary>Checks a property for a fixed list of seeds; a failure names its seed.</summary>
    private protected static void ForSeeds(int count, Action<Random> property)
    {
        for (int seed = 0; seed < count; seed++)
        {
            Exception? failure = Record.Exception(() => property(new Random(seed)));
            Assert.True(failure is null, $"Seed {seed}: {failure}");
        }
    }

    /// <summary>A size up to the limit, often one of those that take paths of their own.</summary>
    private protected static int Size(Random random, int limit) => random.Next(3) == 0 ? random.Next(6) : random.Next(limit + 1);

    private protected static Matrix<T> RandomMatrix(Random random, int rows, int columns) =>
        Matrix<T>.Build.Dense(rows, columns, (_, _) => Number(random.NextDouble() - 0.5, random.NextDouble() - 0.5));

    private protected static Matrix<T> Identity(int n) => Matrix<T>.Build.Dense(n, n, (i, j) => i == j ? T.One : T.Zero);

    private protected static Matrix<T> Times(Matrix<T> a, Matrix<T> b) =>
        a.RowCount == 0 || a.ColumnCount == 0 || b.ColumnCount == 0 ? Matrix<T>.Build.Dense(a.RowCount, b.ColumnCount) : a * b;

    private protected static Matrix<T> Read(Operand<T> a) => Matrix<T>.Build.Dense(a.Rows, a.Columns, (i, j) => a[i, j]);

    private protected static Matrix<T> Read(Matrix<T> a, Op op) =>
        Read(new Operand<T>(new(a.ToColumnMajorArray(), a.RowCount, a.ColumnCount), op));

    /// <summary>Replaces the entries outside a triangle.</summary>
    private protected static Matrix<T> Keep(Matrix<T> a, Func<int, int, bool> inside, T outside = default) =>
        Matrix<T>.Build.Dense(a.RowCount, a.ColumnCount, (i, j) => inside(i, j) ? a[i, j] : outside);

    private protected static MatrixView<T> Embed(Random random, Matrix<T> a)
    {
        int offset = random.Next(9), stride = a.RowCount + (random.Next(2) * random.Next(8));
        var view = new MatrixView<T>(new T[offset + (stride * a.ColumnCount) + 8], offset, a.RowCount, a.ColumnCount, stride);
        view.Array.AsSpan().Fill(Poison);
        new MatrixView<T>(a.ToColumnMajorArray(), a.RowCount, a.ColumnCount).CopyTo(view);
        return view;
    }

    /// <summary>An operand that reads as the matrix.</summary>
    private protected static Operand<T> Embed(Random random, Matrix<T> a, Op op) => new(Embed(random, Read(a, op)), op);

    private protected static void AssertMoatIntact(MatrixView<T> a)
    {
        MatrixView<T> copy = new((T[])a.Array.Clone(), a.Offset, a.Rows, a.Columns, a.Stride);
        for (int j = 0; j < a.Columns; j++)
        {
            copy.Column(j).Fill(Poison);
        }

        AssertSameBits(Enumerable.Repeat(Poison, a.Array.Length).ToArray(), copy.Array);
    }

    private protected static void AssertSameBits(ReadOnlySpan<T> expected, ReadOnlySpan<T> actual) => Assert.True(
        MemoryMarshal.AsBytes(expected).SequenceEqual(MemoryMarshal.AsBytes(actual)),
        "The bits differ.");

    private protected static void AssertClose(Matrix<T> expected, MatrixView<T> actual, double tolerance = 1e-13)
    {
        AssertClose(expected, Read(actual), tolerance);
        AssertMoatIntact(actual);
    }

    private protected static void AssertClose(Matrix<T> expected, Matrix<T> actual, double tolerance = 1e-13)
    {
        Assert.Equal((expected.RowCount, expected.ColumnCount), (actual.RowCount, actual.ColumnCount));
        T[] left = expected.ToColumnMajorArray(), right = actual.ToColumnMajorArray();
        for (int i = 0; i < left.Length; i++)
        {
            if (!(Scalar.Abs(left[i] - right[i]) <= tolerance))
            {
                Assert.Fail($"Entry {i} of {expected.RowCount} × {expected.ColumnCount} is {right[i]}, not {left[i]}.");
            }
        }
    }

    /// <summary>
    /// Runs an operation in place on one thread and on three, at different addresses, and returns the common result.
    /// </summary>
    private protected static Matrix<T> OnAnyThreadCount(Matrix<T> input, Action<MatrixView<T>, int> operation)
    {
        T[] entries = input.ToColumnMajorArray();
        MatrixView<T> one = new(entries, input.RowCount, input.ColumnCount);
        MatrixView<T> three = new([Poison, .. entries, Poison], 1, one.Rows, one.Columns, one.Stride);
        operation(one, 1);
        operation(three, 3);
        AssertSameBits(one.Span, three.Span);
        AssertMoatIntact(three);
        return Read(one);
    }

    /// <summary>
    /// The first call fills caches, and a collection started by another test can charge this thread for a whole allocation
    /// buffer. A real allocation shows in every call.
    /// </summary>
    private protected static void AssertNoAllocation(Action action)
    {
        long allocated = -1;
        for (int call = 0; call < 4 && allocated != 0; call++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            action();
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }
}
