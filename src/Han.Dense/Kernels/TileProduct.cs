using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// The innermost GEMM: C := αAB or C += αAB in register tiles of up to three vectors by four real columns. A's columns are
/// loaded as vectors and B's entries are broadcast, so B may lie either way. A complex column of B counts as two real ones.
/// </summary>
internal unsafe struct TileProduct<T>
    where T : unmanaged, INumberBase<T>
{
    public T Alpha;
    public bool Adds, ConjugateA, ConjugateB;

    /// <summary>The number of columns of A.</summary>
    public int Depth;

    /// <summary>The distances between neighbouring columns of A and of C, and between rows and columns of B.</summary>
    public nint StrideA, StrideC, RowStepB, ColumnStepB;

    /// <summary>The distance between the tiles of a packed A; 0 if A is not packed.</summary>
    public nint TileStepA;

    public static int TileRows => 3 * Lanes<T>();

    public static int TileColumns => typeof(T) == typeof(Complex) ? 2 : 4;

    /// <summary>The height of the next tile. None is left shorter than a vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int NextHeight(int remaining) =>
        remaining > 4 * Lanes<T>() ? TileRows : remaining > TileRows ? 2 * Lanes<T>() : remaining;

    /// <summary>Multiplies. Fewer rows than a vector holds are slow, and A must then not be packed.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void Run(T* a, T* b, T* c, int rows, int columns)
    {
        if (rows < Lanes<T>())
        {
            RunShort(a, b, c, rows, columns);
            return;
        }

        for (; columns > 0; columns -= TileColumns, b += TileColumns * ColumnStepB, c += TileColumns * StrideC)
        {
            T* tile = a;
            for (int i = 0, height; i < rows; i += height, tile += TileStepA == 0 ? height : TileStepA)
            {
                height = NextHeight(rows - i);
                if (TileStepA != 0)
                {
                    // A product large enough to pack has its C in main memory.
                    for (T* next = c + i + TileRows, end = next + (TileColumns * StrideC); next != end; next += StrideC)
                    {
                        Prefetcher.Line(next);
                        Prefetcher.Line(next + TileRows - 1);
                    }
                }

                if (height > 2 * Lanes<T>())
                {
                    Tile<Unroll.Three>(tile, b, c + i, height - Lanes<T>(), columns);
                }
                else if (height > Lanes<T>())
                {
                    Tile<Unroll.Two>(tile, b, c + i, height - Lanes<T>(), columns);
                }
                else
                {
                    Tile<Unroll.One>(tile, b, c + i, 0, columns);
                }
            }
        }
    }

    /// <summary>The same on and below the diagonal of C, which has no more columns than rows. A is not packed.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void RunLower(T* a, T* b, T* c, int rows, int columns)
    {
        for (int j = 0; j < columns; j += 4, a += 4, b += 4 * ColumnStepB, c += 4 + (4 * StrideC))
        {
            // Tiles reach up to six entries above the diagonal, which are put back.
            int width = Math.Min(4, columns - j);
            T* c1 = c + StrideC, c2 = c1 + StrideC, c3 = c2 + StrideC;
            T u01 = width > 1 ? c1[0] : default;
            (T u02, T u12) = width > 2 ? (c2[0], c2[1]) : default;
            (T u03, T u13, T u23) = width > 3 ? (c3[0], c3[1], c3[2]) : default;
            Run(a, b, c, rows - j, width);
            if (width > 1)
            {
                c1[0] = u01;
            }

            if (width > 2)
            {
                (c2[0], c2[1]) = (u02, u12);
            }

            if (width > 3)
            {
                (c3[0], c3[1], c3[2]) = (u03, u13, u23);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void RunShort(T* a, T* b, T* c, int rows, int columns)
    {
        for (int j = 0; j < columns; j++, b += ColumnStepB, c += StrideC)
        {
            for (int i = 0; i < rows; i++)
            {
                T sum = T.Zero;
                for (int p = 0; p < Depth; p++)
                {
                    sum += ConjugateIf(ConjugateA, a[i + (p * StrideA)]) * ConjugateIf(ConjugateB, b[p * RowStepB]);
                }

                c[i] = Adds ? c[i] + (Alpha * sum) : Alpha * sum;
            }
        }
    }

    /// <summary>One tile. Its last vector starts at row <paramref name="last"/>, and may overlap the one before.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private readonly void Tile<THeight>(T* a, T* b, T* c, nint last, int columns)
        where THeight : struct, IUnroll
    {
        // Columns past the edge repeat the first, and are not stored.
        nint next = columns > 1 ? ColumnStepB : 0, strideA = StrideA * sizeof(T), stepB = RowStepB * sizeof(T);
        nint o1 = typeof(T) == typeof(Complex) ? 1 : next;
        nint o2 = typeof(T) == typeof(Complex) ? 2 * next : columns > 2 ? 2 * next : 0;
        nint o3 = typeof(T) == typeof(Complex) ? o2 + 1 : columns > 3 ? 3 * next : 0;
        nint end = last * sizeof(T);
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        Vector<double> t0 = default, t1 = default, t2 = default, t3 = default;
        Vector<double> u0 = default, u1 = default, u2 = default, u3 = default;
        double* x = (double*)a, y = (double*)b;
        for (int p = Depth; p > 0; p--, x = (double*)((byte*)x + strideA), y = (double*)((byte*)y + stepB))
        {
            Vector<double> s = THeight.Count > 1 ? Vector.Load(x) : default;
            Vector<double> t = THeight.Count > 2 ? Vector.Load(x + Vector<double>.Count) : default;
            Vector<double> u = Vector.Load((double*)((byte*)x + end));
            Accumulate<THeight>(s, t, u, new(*y), ref s0, ref t0, ref u0);
            Accumulate<THeight>(s, t, u, new(y[o1]), ref s1, ref t1, ref u1);
            Accumulate<THeight>(s, t, u, new(y[o2]), ref s2, ref t2, ref u2);
            Accumulate<THeight>(s, t, u, new(y[o3]), ref s3, ref t3, ref u3);
        }

        if (typeof(T) == typeof(Complex))
        {
            // With P = A re(B) and Q = A im(B), the product is P ± iQ or the conjugate of that.
            Vector<double> signs = ConjugateA == ConjugateB ? EvenSigns : OddSigns;
            (s0, t0, u0) = (s0 + (SwapParts(s1) ^ signs), t0 + (SwapParts(t1) ^ signs), u0 + (SwapParts(u1) ^ signs));
            (s1, t1, u1) = (s2 + (SwapParts(s3) ^ signs), t2 + (SwapParts(t3) ^ signs), u2 + (SwapParts(u3) ^ signs));
        }

        Multiplier<T> alpha = new(Alpha, ConjugateA);
        Write<THeight>(c, last, alpha, s0, t0, u0);
        if (columns > 1)
        {
            Write<THeight>(c + StrideC, last, alpha, s1, t1, u1);
        }

        if (typeof(T) != typeof(Complex) && columns > 2)
        {
            Write<THeight>(c + (2 * StrideC), last, alpha, s2, t2, u2);
            if (columns > 3)
            {
                Write<THeight>(c + (3 * StrideC), last, alpha, s3, t3, u3);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Accumulate<THeight>(
        Vector<double> s, Vector<double> t, Vector<double> u, Vector<double> factor,
        ref Vector<double> sumS, ref Vector<double> sumT, ref Vector<double> sumU)
        where THeight : struct, IUnroll
    {
        if (THeight.Count > 1)
        {
            sumS = Vector.MultiplyAddEstimate(s, factor, sumS);
        }

        if (THeight.Count > 2)
        {
            sumT = Vector.MultiplyAddEstimate(t, factor, sumT);
        }

        sumU = Vector.MultiplyAddEstimate(u, factor, sumU);
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void Write<THeight>(
        T* c, nint last, Multiplier<T> alpha, Vector<double> s, Vector<double> t, Vector<double> u)
        where THeight : struct, IUnroll
    {
        if (Adds)
        {
            s = THeight.Count > 1 ? alpha.TimesPlus(s, Load(c)) : s;
            t = THeight.Count > 2 ? alpha.TimesPlus(t, Load(c + Lanes<T>())) : t;
            u = alpha.TimesPlus(u, Load(c + last));
        }
        else
        {
            (s, t, u) = (alpha.Times(s), alpha.Times(t), alpha.Times(u));
        }

        if (THeight.Count > 1)
        {
            Store(c, s);
        }

        if (THeight.Count > 2)
        {
            Store(c + Lanes<T>(), t);
        }

        Store(c + last, u);
    }
}
