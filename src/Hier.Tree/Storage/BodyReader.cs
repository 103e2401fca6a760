using System.Collections;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>
/// Reads the numbers of a saved matrix. A checksum shows only that they are the ones written, so each is checked too, and
/// nothing is allocated for which the file has no bytes.
/// </summary>
internal sealed class BodyReader<T>(Stream stream, string name, long length, long memoryLimit, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    private readonly Arena<T> arena = new(memoryLimit, "The saved matrix takes");

    /// <summary>The bytes of the body that are still unread.</summary>
    public long Remaining { get; private set; } = length;

    public TNumber Read<TNumber>()
        where TNumber : unmanaged
    {
        TNumber number = default;
        Fill(new Span<TNumber>(ref number));
        return number;
    }

    public int ReadCount(string what, int least, int most)
    {
        int count = Read<int>();
        return count >= least && count <= most ? count : throw Corrupt($"{what} is {count}, and not from {least} to {most}");
    }

    /// <summary>Reads an arrangement of 0 … count − 1.</summary>
    public int[] ReadPermutation(int count)
    {
        Require<int>(count);
        var order = new int[count];
        Fill<int>(order);
        var seen = new BitArray(count);
        foreach (int index in order)
        {
            if ((uint)index >= (uint)count || seen[index])
            {
                throw Corrupt($"the index {index} is repeated or out of range in a list of {count}");
            }

            seen[index] = true;
        }

        return order;
    }

    /// <summary>Reads a matrix that was written column by column.</summary>
    public MatrixView<T> ReadMatrix(int rows, int columns)
    {
        Require<T>((long)rows * columns);
        MatrixView<T> matrix = arena.Matrix(rows, columns);
        Fill(matrix.Span);
        return RequireFinite(matrix);
    }

    /// <summary>The same for a block that may have been in single precision. It is again, if that changes no entry.</summary>
    public StoredMatrix<T> ReadRounded(int rows, int columns)
    {
        Require<T>((long)rows * columns);
        return StoredMatrix<T>.Round(rows, columns, arena, allowance: 0, entries =>
        {
            Fill(entries.Span);
            RequireFinite(entries);
        });
    }

    /// <summary>Reads a matrix that states its precision.</summary>
    public StoredMatrix<T> ReadStored(int rows, int columns)
    {
        byte size = Read<byte>();
        if (size != sizeof(float))
        {
            return size == sizeof(double) ? new(ReadMatrix(rows, columns)) : throw Corrupt($"a number has {size} bytes");
        }

        Require<T>((long)rows * columns / 2);
        var matrix = new StoredMatrix<T>(rows, columns, arena);
        Fill(matrix.Singles);
        using var work = Workspace.Open();
        RequireFinite(matrix.Open(0, rows, work));
        return matrix;
    }

    /// <summary>Reads a leaf's diagonal block, or its lower triangle packed into one column.</summary>
    public StoredMatrix<T> ReadLeaf(int order, bool packed, bool mayRound)
    {
        Require<T>(packed ? order * (order + 1L) / 2 : 0);
        (int rows, int columns) = packed ? (PackedLower.Length(order), 1) : (order, order);
        return mayRound ? ReadRounded(rows, columns) : ReadMatrix(rows, columns);
    }

    /// <summary>Reads the basis of a cluster that has this many active indices.</summary>
    public Basis<T> ReadBasis(int cluster, int size)
    {
        int rank = ReadCount($"the rank of cluster {cluster}", 0, cluster == ClusterTree.Root ? 0 : size);
        int[] order = ReadPermutation(size);
        Require<T>((long)rank * (size - rank));
        using var work = Workspace.Open();
        MatrixView<T> coefficients = work.Matrix<T>(rank, size - rank);
        Fill(coefficients.Span);
        return Basis<T>.Store(order, RequireFinite(coefficients), arena, allowance: 0);
    }

    /// <summary>Checks that the file still holds this many numbers.</summary>
    public void Require<TNumber>(long count)
    {
        if (count > Remaining / Unsafe.SizeOf<TNumber>())
        {
            throw Corrupt("its sizes call for more numbers than it holds");
        }
    }

    public InvalidDataException Corrupt(string sign) => FileHeader.Corrupt(name, sign);

    private MatrixView<T> RequireFinite(MatrixView<T> matrix) =>
        Vectors.IndexOfNonFinite<T>(matrix.Span) < 0 ? matrix : throw Corrupt("an entry is not finite");

    private void Fill<TNumber>(Span<TNumber> numbers)
        where TNumber : unmanaged
    {
        const int Step = 1 << 20;
        Require<TNumber>(numbers.Length);
        for (; !numbers.IsEmpty; numbers = numbers[Math.Min(Step, numbers.Length)..])
        {
            cancellation.ThrowIfCancellationRequested();
            Span<byte> bytes = MemoryMarshal.AsBytes(numbers[..Math.Min(Step, numbers.Length)]);
            stream.ReadExactly(bytes);
            Remaining -= bytes.Length;
        }
    }
}
