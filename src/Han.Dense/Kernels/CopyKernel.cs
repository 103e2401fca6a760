using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>Copies of pinned blocks. Rows and columns are those of the source.</summary>
internal static unsafe class CopyKernel
{
    [MethodImpl(AggressiveOptimization)]
    public static void Straight<T>(T* from, nint fromStride, T* to, nint toStride, int rows, int columns, bool conjugate)
        where T : unmanaged
    {
        nint last = rows - Lanes<T>();
        Vector<double> signs = conjugate ? (Vector<double>)OddSigns<Narrow>() : default;
        for (; columns > 0; columns--, from += fromStride, to += toStride)
        {
            if (last < 0)
            {
                for (nint i = 0; i < rows; i++)
                {
                    to[i] = ConjugateIf(conjugate, from[i]);
                }

                continue;
            }

            Vector<double> tail = Load(from + last) ^ signs;
            for (nint i = 0; i < last; i += Lanes<T>())
            {
                Store(to + i, Load(from + i) ^ signs);
            }

            Store(to + last, tail);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Transposed<T>(T* from, nint fromStride, T* to, nint toStride, int rows, int columns, bool conjugate)
        where T : unmanaged
    {
        if (rows < 2 || columns < 4)
        {
            for (nint j = 0; j < columns; j++)
            {
                for (nint i = 0; i < rows; i++)
                {
                    to[j + (i * toStride)] = ConjugateIf(conjugate, from[i + (j * fromStride)]);
                }
            }

            return;
        }

        // Blocks of 2 × 4, the last ones overlapping, in bands that keep the lines being written in the cache.
        const int Band = 64;
        Vector128<double> signs = conjugate ? Vector128.Create(0.0, -0.0) : default;
        for (int band = 0; band < rows; band += Band)
        {
            for (int column = 0; column < columns; column += 4)
            {
                nint j = Math.Min(column, columns - 4);
                T* a0 = from + (j * fromStride), a1 = a0 + fromStride, a2 = a1 + fromStride, a3 = a2 + fromStride;
                for (int row = band, end = Math.Min(band + Band, rows); row < end; row += 2)
                {
                    nint i = row < rows - 1 ? row : row - 1;
                    Vector128<double>* upper = (Vector128<double>*)(to + j + (i * toStride));
                    Vector128<double>* lower = (Vector128<double>*)((T*)upper + toStride);
                    Vector128<double> v0 = LoadPair(a0 + i), v1 = LoadPair(a1 + i), v2 = LoadPair(a2 + i), v3 = LoadPair(a3 + i);
                    if (typeof(T) == typeof(Complex))
                    {
                        (upper[0], upper[1], upper[2], upper[3]) = (v0 ^ signs, v1 ^ signs, v2 ^ signs, v3 ^ signs);
                        (lower[0], lower[1]) = (LoadPair(a0 + i + 1) ^ signs, LoadPair(a1 + i + 1) ^ signs);
                        (lower[2], lower[3]) = (LoadPair(a2 + i + 1) ^ signs, LoadPair(a3 + i + 1) ^ signs);
                    }
                    else
                    {
                        (upper[0], upper[1]) = (Firsts(v0, v1), Firsts(v2, v3));
                        (lower[0], lower[1]) = (Seconds(v0, v1), Seconds(v2, v3));
                    }
                }
            }
        }
    }
}
