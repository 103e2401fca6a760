using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// The innermost GEMM: C := αAB or C += αAB in register tiles of up to three vectors by four real columns, or by eight with the
/// 32 registers of AVX-512. A's columns are loaded as vectors and B's entries are broadcast, so B may lie either way. A complex
/// column of B counts as two real ones.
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

    /// <summary>The columns of C that four real columns of sums make.</summary>
    private static int Group => typeof(T) == typeof(Complex) ? 2 : 4;

    /// <summary>The entries in a vector of the width that is used for so many rows.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int LanesFor(int rows) => IsWide<T>(rows) ? Lanes<T, Wide>() : Lanes<T>();

    /// <summary>The height of the next tile. None is left shorter than a vector.</summary>
    [MethodImpl(AggressiveInlining)]
    public static int NextHeight(int remaining, int lanes) =>
        remaining > 4 * lanes ? 3 * lanes : remaining > 3 * lanes ? 2 * lanes : remaining;

    /// <summary>Multiplies. Fewer rows than a vector holds are slow, and A must then not be packed.</summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly void Run(T* a, T* b, T* c, int rows, int columns)
    {
        if (IsWide<T>(rows))
        {
            // Double tiles take all the columns but a last group that stands alone.
            int doubled = Math.Min(columns, (columns + Group - 1) & (-2 * Group));
            if (doubled > 0)
            {
                Run<Wide, Unroll.Two>(a, b, c, rows, doubled);
            }

            if (doubled < columns)
            {
                Run<Wide, Unroll.One>(a, b + (doubled * ColumnStepB), c + (doubled * StrideC), rows, columns - doubled);
            }
        }
        else if (rows >= Lanes<T>())
        {
            Run<Narrow, Unroll.One>(a, b, c, rows, columns);
        }
        else
        {
            RunShort(a, b, c, rows, columns);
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

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private readonly void Run<TV, TGroups>(T* a, T* b, T* c, int rows, int columns)
        where TV : unmanaged, ILanes<TV>
        where TGroups : struct, IUnroll
    {
        int lanes = Lanes<T, TV>(), width = TGroups.Count * Group;
        for (; columns > 0; columns -= width, b += width * ColumnStepB, c += width * StrideC)
        {
            T* tile = a;
            for (int i = 0, height; i < rows; i += height, tile += TileStepA == 0 ? height : TileStepA)
            {
                height = NextHeight(rows - i, lanes);
                if (TileStepA != 0)
                {
                    // A product large enough to pack has its C in main memory.
                    for (T* next = c + i, end = next + (width * StrideC); next != end; next += StrideC)
                    {
                        Prefetcher.FourVectors<TV>((byte*)next);
                    }
                }

                if (height > 2 * lanes)
                {
                    Tile<TV, Unroll.Three, TGroups>(tile, b, c + i, height - lanes, columns);
                }
                else if (height > lanes)
                {
                    Tile<TV, Unroll.Two, TGroups>(tile, b, c + i, height - lanes, columns);
                }
                else
                {
                    Tile<TV, Unroll.One, TGroups>(tile, b, c + i, 0, columns);
                }
            }
        }
    }

    /// <summary>One tile. Its last vector starts at row <paramref name="last"/>, and may overlap the one before.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private readonly void Tile<TV, THeight, TGroups>(T* a, T* b, T* c, nint last, int columns)
        where TV : unmanaged, ILanes<TV>
        where THeight : struct, IUnroll
        where TGroups : struct, IUnroll
    {
        // A second group that would pass the edge overlaps the first. In a single one, such columns repeat the first.
        int shift = TGroups.Count > 1 ? Math.Min(Group, columns - Group) : 0;
        nint next = columns > 1 ? ColumnStepB : 0, strideA = StrideA * sizeof(T), stepB = RowStepB * sizeof(T);
        nint o1 = typeof(T) == typeof(Complex) ? 1 : next;
        nint o2 = typeof(T) == typeof(Complex) ? 2 * next : columns > 2 ? 2 * next : 0;
        nint o3 = typeof(T) == typeof(Complex) ? o2 + 1 : columns > 3 ? 3 * next : 0;
        nint end = last * sizeof(T);
        TV s0 = default, s1 = default, s2 = default, s3 = default, s4 = default, s5 = default, s6 = default, s7 = default;
        TV t0 = default, t1 = default, t2 = default, t3 = default, t4 = default, t5 = default, t6 = default, t7 = default;
        TV u0 = default, u1 = default, u2 = default, u3 = default, u4 = default, u5 = default, u6 = default, u7 = default;
        double* x = (double*)a, y = (double*)b, z = (double*)(b + (shift * next));
        for (int p = Depth; p > 0; p--, x = (double*)((byte*)x + strideA), y = (double*)((byte*)y + stepB))
        {
            TV s = THeight.Count > 1 ? *(TV*)x : default, t = THeight.Count > 2 ? ((TV*)x)[1] : default;
            TV u = *(TV*)((byte*)x + end);
            Accumulate<TV, THeight>(s, t, u, *y, ref s0, ref t0, ref u0);
            Accumulate<TV, THeight>(s, t, u, y[o1], ref s1, ref t1, ref u1);
            Accumulate<TV, THeight>(s, t, u, y[o2], ref s2, ref t2, ref u2);
            Accumulate<TV, THeight>(s, t, u, y[o3], ref s3, ref t3, ref u3);
            if (TGroups.Count > 1)
            {
                Accumulate<TV, THeight>(s, t, u, *z, ref s4, ref t4, ref u4);
                Accumulate<TV, THeight>(s, t, u, z[o1], ref s5, ref t5, ref u5);
                Accumulate<TV, THeight>(s, t, u, z[o2], ref s6, ref t6, ref u6);
                Accumulate<TV, THeight>(s, t, u, z[o3], ref s7, ref t7, ref u7);
                z = (double*)((byte*)z + stepB);
            }
        }

        Multiplier<T, TV> alpha = new(Alpha, ConjugateA);
        nint stride = StrideC;
        bool adds = Adds;
        if (typeof(T) == typeof(Complex))
        {
            // With P = A re(B) and Q = A im(B), the product is P ± iQ or the conjugate of that.
            TV signs = ConjugateA == ConjugateB ? EvenSigns<TV>() : OddSigns<TV>();
            (s0, t0, u0) = (Join(s0, s1, signs), Join(t0, t1, signs), Join(u0, u1, signs));
            (s1, t1, u1) = (Join(s2, s3, signs), Join(t2, t3, signs), Join(u2, u3, signs));
            if (TGroups.Count > 1)
            {
                (s6, t6, u6, s7, t7, u7) = (
                    Join(s4, s5, signs), Join(t4, t5, signs), Join(u4, u5, signs),
                    Join(s6, s7, signs), Join(t6, t7, signs), Join(u6, u7, signs));
            }
        }

        Write<TV, THeight>(true, c, last, adds, alpha, s0, t0, u0);
        Write<TV, THeight>(columns > 1, c + stride, last, adds, alpha, s1, t1, u1);
        if (typeof(T) != typeof(Complex))
        {
            Write<TV, THeight>(columns > 2, c + (2 * stride), last, adds, alpha, s2, t2, u2);
            Write<TV, THeight>(columns > 3, c + (3 * stride), last, adds, alpha, s3, t3, u3);
        }

        if (TGroups.Count > 1)
        {
            c += (shift + Group - 1) * stride;
            Write<TV, THeight>(true, c, last, adds, alpha, s7, t7, u7);
            Write<TV, THeight>(shift > 1, c - stride, last, adds, alpha, s6, t6, u6);
            if (typeof(T) != typeof(Complex))
            {
                Write<TV, THeight>(shift > 2, c - (2 * stride), last, adds, alpha, s5, t5, u5);
                Write<TV, THeight>(shift > 3, c - (3 * stride), last, adds, alpha, s4, t4, u4);
            }
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static void Accumulate<TV, THeight>(TV s, TV t, TV u, TV factor, ref TV sumS, ref TV sumT, ref TV sumU)
        where TV : unmanaged, ILanes<TV>
        where THeight : struct, IUnroll
    {
        if (THeight.Count > 1)
        {
            sumS = TV.Fma(s, factor, sumS);
        }

        if (THeight.Count > 2)
        {
            sumT = TV.Fma(t, factor, sumT);
        }

        sumU = TV.Fma(u, factor, sumU);
    }

    [MethodImpl(AggressiveInlining)]
    private static TV Join<TV>(TV p, TV q, TV signs)
        where TV : unmanaged, ILanes<TV> => p + (TV.SwapParts(q) ^ signs);

    [MethodImpl(AggressiveInlining)]
    private static void Write<TV, THeight>(bool wanted, T* c, nint last, bool adds, Multiplier<T, TV> alpha, TV s, TV t, TV u)
        where TV : unmanaged, ILanes<TV>
        where THeight : struct, IUnroll
    {
        if (!wanted)
        {
            return;
        }

        // The last vector is read before the one that it overlaps is written.
        u = alpha.TimesPlus(u, adds ? *(TV*)(c + last) : default);
        if (THeight.Count > 1)
        {
            *(TV*)c = alpha.TimesPlus(s, adds ? *(TV*)c : default);
        }

        if (THeight.Count > 2)
        {
            ((TV*)c)[1] = alpha.TimesPlus(t, adds ? ((TV*)c)[1] : default);
        }

        *(TV*)(c + last) = u;
    }
}
