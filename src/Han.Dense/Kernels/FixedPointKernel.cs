using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.PartialVector;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>The loops of a pinned <see cref="FixedPointMatrix{T}"/>.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly unsafe struct FixedPointKernel<T, TV>(byte* widths, TV* tiles, int rows, int columns, double quantum)
    where T : unmanaged, INumberBase<T>
    where TV : unmanaged, ILanes<TV>
{
    /// <summary>The bits of a double's fraction. A wider band keeps only that many of its leading ones.</summary>
    private const int MostBits = 52;

    /// <summary>The bytes by which memory is asked for ahead of the tile in use.</summary>
    private const int Lead = 4096;

    private static int Height => Lanes<T, TV>();

    /// <summary>Finds the bits that each band's integers need, with their sign, and returns the sum of those kept.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public static int Measure(T* a, nint stride, int rows, int columns, double perQuantum, Span<byte> widths)
    {
        int total = 0;
        for (int band = 0; band < widths.Length; band++, a += Height, rows -= Height)
        {
            TV largest = default;
            for (T* column = a, end = a + (columns * stride); column != end; column += stride)
            {
                largest = Larger(largest, TV.Abs(LoadFirst<T, TV>(column, rows)));
            }

            double most = 0;
            for (int lane = 0; lane < TV.Count; lane++)
            {
                most = double.MaxNative(most, ((double*)&largest)[lane]);
            }

            // Rounding may raise an entry by half a quantum, or in a band that is too wide by a few units in its last place.
            most = (most * perQuantum * (1 + (8 * Scalar.Epsilon))) + 0.5;
            widths[band] = (byte)(most < 1 ? 0 : Math.Min(Math.ILogB(most), byte.MaxValue - 2) + 2);
            total += Math.Min((int)widths[band], MostBits);
        }

        return total;
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void Write(T* a, nint stride)
    {
        TV perQuantum = 1 / quantum;
        for (int band = 0, bit = 0, left = rows; left > 0; band++, left -= Height, a += Height)
        {
            Band bits = new(widths[band], tiles, columns, ref bit);
            for (nint j = 0, count = widths[band] == 0 ? 0 : columns; j < count; j++)
            {
                bits.Put(j, LoadFirst<T, TV>(a + (j * stride), left) * perQuantum);
            }
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    public void Read(T* a, nint stride)
    {
        TV factor = quantum;
        for (int band = 0, bit = 0, left = rows; left > 0; band++, left -= Height, a += Height)
        {
            Band bits = new(widths[band], tiles, columns, ref bit);
            bool zero = widths[band] == 0;
            for (nint j = 0, count = columns; j < count; j++)
            {
                StoreFirst(a + (j * stride), left, zero ? default : bits.Get(j) * factor);
            }
        }
    }

    /// <summary>y += x·op(A). Unless A is transposed, the sums need room for two vectors a column.</summary>
    [MethodImpl(AggressiveInlining)]
    public void AddProduct(T* x, Op op, T* y, T* sums)
    {
        Prefetcher.Range((byte*)tiles, Lead);
        if ((op & Op.Transpose) != 0)
        {
            CombineColumns(x, (op & Op.Conjugate) != 0, y);
        }
        else
        {
            DotColumns(x, (op & Op.Conjugate) != 0, y, (TV*)sums);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static TV Larger(TV a, TV b) => typeof(TV) == typeof(Wide)
        ? Unsafe.BitCast<Vector512<double>, TV>(
            Vector512.MaxNative(Unsafe.BitCast<TV, Vector512<double>>(a), Unsafe.BitCast<TV, Vector512<double>>(b)))
        : Unsafe.BitCast<Vector<double>, TV>(
            Vector.MaxNative(Unsafe.BitCast<TV, Vector<double>>(a), Unsafe.BitCast<TV, Vector<double>>(b)));

    [MethodImpl(AggressiveInlining)]
    private static TV ShiftRight(TV a, int bits) => typeof(TV) == typeof(Wide)
        ? Unsafe.BitCast<Vector512<ulong>, TV>(Words(a) >>> bits)
        : Unsafe.BitCast<Vector<ulong>, TV>(Unsafe.BitCast<TV, Vector<ulong>>(a) >>> bits);

    [MethodImpl(AggressiveInlining)]
    private static Vector512<ulong> Words(TV a) => Unsafe.BitCast<TV, Vector512<ulong>>(a);

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void CombineColumns(T* x, bool conjugate, T* y)
    {
        // Real columns alternate between two sums. A complex one goes to both, times the two parts of its factor.
        TV factor = quantum;
        double* parts = (double*)x;
        for (int band = 0, bit = 0, left = rows; left > 0; band++, left -= Height, y += Height)
        {
            Band bits = new(widths[band], tiles, columns, ref bit);
            TV p = default, q = default;
            nint j = 0, count = widths[band] == 0 ? 0 : columns;
            for (nint pairs = typeof(T) == typeof(Complex) ? 0 : count - 1; j < pairs; j += 2)
            {
                (p, q) = (TV.Fma(bits.Get(j), parts[j], p), TV.Fma(bits.Get(j + 1), parts[j + 1], q));
            }

            for (; j < count; j++)
            {
                TV column = bits.Get(j);
                p = TV.Fma(column, *(double*)(x + j), p);
                q = typeof(T) == typeof(Complex) ? TV.Fma(column, parts[(2 * j) + 1], q) : q;
            }

            TV sum = typeof(T) != typeof(Complex) ? p + q
                : conjugate ? (p ^ OddSigns<TV>()) + TV.SwapParts(q)
                : p + (TV.SwapParts(q) ^ EvenSigns<TV>());
            StoreFirst(y, left, TV.Fma(sum, factor, LoadFirst<T, TV>(y, left)));
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void DotColumns(T* x, bool conjugate, T* y, TV* room)
    {
        var sums = (DotSum<T, TV>*)room;
        new Span<DotSum<T, TV>>(sums, columns).Clear();
        for (int band = 0, bit = 0, left = rows; left > 0; band++, left -= Height, x += Height)
        {
            Band bits = new(widths[band], tiles, columns, ref bit);
            TV v = LoadFirst<T, TV>(x, left);
            for (nint j = 0, count = widths[band] == 0 ? 0 : columns; j < count; j++)
            {
                sums[j].Add(bits.Get(j), v);
            }
        }

        for (int j = 0; j < columns; j++)
        {
            y[j] += Scalar.Scale(sums[j].Total(conjugate), quantum);
        }
    }

    /// <summary>
    /// Where one band's bits lie: in a tile from some bit on, and perhaps at the start of the next. They are the end of the
    /// fraction of a double so large that its last place counts in ones, so no conversion from integers is needed.
    /// </summary>
    private readonly struct Band
    {
        private readonly TV* first, second;
        private readonly TV mask, power, zero, inFirst, turn;
        private readonly int shift;

        [MethodImpl(AggressiveInlining)]
        public Band(int width, TV* tiles, nint columns, ref int bit)
        {
            int kept = Math.Min(width, MostBits);
            shift = bit & 63;
            first = tiles + ((bit >> 6) * columns);
            second = shift + kept > 64 ? first + columns : first;
            double large = BitConverter.Int64BitsToDouble((1023L + Math.Max(width, MostBits)) << MostBits);
            mask = BitConverter.Int64BitsToDouble((1L << kept) - 1);
            (inFirst, turn) = (BitConverter.Int64BitsToDouble(-1L << shift), BitConverter.Int64BitsToDouble(shift));
            power = large;
            zero = large + BitConverter.Int64BitsToDouble((1022L + width) << MostBits);
            bit += kept;
        }

        [MethodImpl(AggressiveInlining)]
        public TV Get(nint j)
        {
            Prefetcher.Line((byte*)(second + j) + Lead);
            TV low = Load<TV>(first + j), high = Load<TV>(second + j);
            if (typeof(TV) == typeof(Wide) && Avx512F.IsSupported)
            {
                // The same in three instructions rather than five, which lets the products keep up with memory.
                Vector512<ulong> joined = Vector512.ConditionalSelect(Words(inFirst), Words(low), Words(high));
                joined = Vector512.ConditionalSelect(Words(mask), Avx512F.RotateRightVariable(joined, Words(turn)), Words(power));
                return Unsafe.BitCast<Vector512<ulong>, TV>(joined) - zero;
            }

            // A single shift cannot be by all 64 bits.
            return (((ShiftRight(low, shift) ^ (high << 1 << (63 - shift))) & mask) ^ power) - zero;
        }

        /// <summary>Bands must be put in their order, as the first to reach a word clears it.</summary>
        [MethodImpl(AggressiveInlining)]
        public void Put(nint j, TV quanta)
        {
            TV bits = (quanta + zero) & mask;
            Store(first + j, shift == 0 ? bits : Load<TV>(first + j) ^ (bits << shift));
            if (second != first)
            {
                Store(second + j, ShiftRight(bits, 64 - shift));
            }
        }
    }
}
