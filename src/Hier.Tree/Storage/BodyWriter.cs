using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Hier.Tree;

/// <summary>Writes the numbers of a saved matrix, and sums them up. Without a stream it only counts their bytes.</summary>
internal sealed class BodyWriter<T>(Stream? stream, CancellationToken cancellation)
    where T : unmanaged, INumberBase<T>
{
    private readonly byte[] buffer = new byte[stream is null ? 0 : 1 << 16];
    private readonly Crc32 checksum = new();
    private int used;

    public long Length { get; private set; }

    public bool OnlyCounts => stream is null;

    public void Write<TNumber>(TNumber number)
        where TNumber : unmanaged, INumberBase<TNumber> => WriteAll([number]);

    public void WriteAll<TNumber>(ReadOnlySpan<TNumber> numbers)
        where TNumber : unmanaged, INumberBase<TNumber>
    {
        int size = Unsafe.SizeOf<TNumber>();
        Length += (long)numbers.Length * size;
        while (stream is not null && !numbers.IsEmpty)
        {
            if (buffer.Length - used < size)
            {
                Flush(stream);
            }

            int count = Math.Min(numbers.Length, (buffer.Length - used) / size);
            MemoryMarshal.AsBytes(numbers[..count]).CopyTo(buffer.AsSpan(used));
            used += count * size;
            numbers = numbers[count..];
        }
    }

    /// <summary>Writes the entries column by column, however they lie in memory.</summary>
    public void WriteMatrix(StoredMatrix<T> matrix)
    {
        for (int j = 0, width = Math.Max(16, (1 << 14) / Math.Max(1, matrix.Rows)); j < matrix.Columns; j += width)
        {
            using var work = Workspace.Open();
            Operand<T> part = matrix.Block(0, j, matrix.Rows, Math.Min(width, matrix.Columns - j)).Open(work);
            MatrixView<T> plain = part.View;
            if (stream is not null && (part.IsTransposed || part.IsConjugated))
            {
                Blas.Copy(part, plain = work.Matrix<T>(part.Rows, part.Columns));
            }

            for (int k = 0; k < plain.Columns; k++)
            {
                WriteAll<T>(plain.Column(k));
            }
        }
    }

    /// <summary>Writes the bytes of one real number, and then the entries in that precision.</summary>
    public void WriteStored(StoredMatrix<T> matrix)
    {
        Write((byte)(matrix.IsSingle ? sizeof(float) : sizeof(double)));
        if (matrix.IsSingle)
        {
            WriteAll<float>(matrix.Singles);
        }
        else
        {
            WriteMatrix(matrix.Doubles);
        }
    }

    public void WriteBasis(Basis<T> basis)
    {
        Write(basis.Rank);
        WriteAll<int>(basis.Order);
        WriteMatrix(basis.Coefficients);
    }

    /// <summary>Ends the body with its checksum.</summary>
    public void Finish()
    {
        Flush(stream!);
        stream!.Write(checksum.GetCurrentHash());
    }

    private void Flush(Stream destination)
    {
        cancellation.ThrowIfCancellationRequested();
        checksum.Append(buffer.AsSpan(0, used));
        destination.Write(buffer, 0, used);
        used = 0;
    }
}
