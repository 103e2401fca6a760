using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static Han.Dense.Simd;

namespace Han.Dense;

/// <summary>
/// C := αAB + βC on one thread, for operands that are not empty: picks a kernel and feeds it from the cache. Unless C is a
/// vector, β is 0 or 1.
/// </summary>
internal static unsafe class ManagedGemm
{
    /// <summary>The most columns of A that are packed at once.</summary>
    private const int BlockDepth = 256;

    /// <summary>An A that spans no more bytes than this stays in the first-level cache as it lies.</summary>
    private const int UnpackedBytes = 32 << 10;

    /// <summary>The height, in doubles, at which a packed block of A fills half of the second-level cache.</summary>
    public static int BlockHeight(int k) => (Wide.IsUsed ? 288 : 144) * Math.Clamp(BlockDepth / k, 1, 8);

    /// <summary>The product when C is one column or one row.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void MultiplyVector<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        // A row of C is the transposed problem.
        bool row = c.Rows == 1;
        ref readonly Operand<T> matrix = ref row ? ref b : ref a;
        ref readonly Operand<T> vector = ref row ? ref a : ref b;
        bool transposed = matrix.IsTransposed != row;
        nint stepX = vector.IsTransposed != row ? vector.View.Stride : 1, stepY = row ? c.Stride : 1;
        fixed (T* entries = &Origin(matrix.View), x = &Origin(vector.View), y = &Origin(c))
        {
            Prefetcher.Start(entries, (nint)matrix.View.Rows * matrix.View.Columns);
            Panel<T> panel = new(entries, matrix.View.Stride, 0, matrix.IsConjugated);
            if (vector.IsConjugated || stepY != 1 || (transposed && stepX != 1))
            {
                MultiplyGathered(panel, matrix.View, transposed, alpha, x, stepX, vector.IsConjugated, beta, y, stepY);
            }
            else if (transposed)
            {
                panel.MultiplyTransposed(matrix.View.Rows, matrix.View.Columns, alpha, x, beta, y);
            }
            else
            {
                panel.Multiply(matrix.View.Rows, matrix.View.Columns, alpha, x, stepX, beta, y);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Multiply<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        int m = c.Rows, n = c.Columns, k = a.Columns;
        if (m < Lanes<T>() && n * (long)k > 32)
        {
            MultiplyPadded(alpha, a, b, beta, c);
        }
        else if (a.IsTransposed || (m >= Lanes<T>() && n > 8 && IsWorthPacking(a.View, n)))
        {
            MultiplyPacked(alpha, a, b, beta, c);
        }
        else
        {
            fixed (T* pa = &Origin(a.View), pb = &Origin(b.View), pc = &Origin(c))
            {
                Describe(alpha, a, b, beta, c).Run(pa, pb, pc, m, n);
            }
        }
    }

    /// <summary>The lower triangle of a small square C. The rest is left as it is.</summary>
    public static void MultiplyLower<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        for (int p = 0, n = c.Rows; p < a.Columns; p += BlockDepth, beta = T.One)
        {
            using var work = Workspace.Open();
            int depth = Math.Min(BlockDepth, a.Columns - p);
            Operand<T> left = Gather(a.Block(0, p, n, depth), a.IsTransposed, work);
            Operand<T> right = Gather(b.Block(p, 0, depth, n), force: false, work);
            fixed (T* pa = &Origin(left.View), pb = &Origin(right.View), pc = &Origin(c))
            {
                Describe(alpha, left, right, beta, c).RunLower(pa, pb, pc, n, n);
            }
        }
    }

    /// <summary>An A without wide gaps is read well enough from the second-level cache, unless it is read very often.</summary>
    [MethodImpl(AggressiveInlining)]
    private static bool IsWorthPacking<T>(in MatrixView<T> a, int columnsOfC)
        where T : unmanaged, INumberBase<T>
    {
        const int CachedBytes = 256 << 10, FewColumns = 200, Alias = 1024;
        bool streams = a.Stride <= 2 * a.Rows && a.Stride * sizeof(T) % Alias != 0 && columnsOfC <= FewColumns;
        return (long)a.Stride * a.Columns * sizeof(T) > (streams ? CachedBytes : UnpackedBytes);
    }

    /// <summary>Copies an operand whose columns lie far apart, and so would evict each other from the cache.</summary>
    private static Operand<T> Gather<T>(Operand<T> a, bool force, Workspace work)
        where T : unmanaged, INumberBase<T>
    {
        if (!force && (long)a.View.Stride * a.View.Columns * sizeof(T) <= 2 * UnpackedBytes)
        {
            return a;
        }

        // An odd number of cache lines in a column spreads the columns over the whole cache.
        MatrixView<T> copy = work.Matrix<T>((Blocks.Count(a.Rows, 8) | 1) * 8, a.Columns).RowRange(0, a.Rows);
        Blas.Copy(a, copy);
        return copy;
    }

    [MethodImpl(AggressiveInlining)]
    private static TileProduct<T> Describe<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T> => new()
        {
            Alpha = alpha,
            Adds = beta != T.Zero,
            ConjugateA = a.IsConjugated,
            ConjugateB = b.IsConjugated,
            Depth = a.Columns,
            StrideA = a.View.Stride,
            StrideC = c.Stride,
            RowStepB = b.IsTransposed ? b.View.Stride : 1,
            ColumnStepB = b.IsTransposed ? 1 : b.View.Stride,
        };

    [MethodImpl(AggressiveOptimization)]
    private static void MultiplyPacked<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        int m = c.Rows, n = c.Columns, k = a.Columns, lanes = TileProduct<T>.LanesFor(m), tileRows = 3 * lanes;
        int maxDepth = Blocks.EvenSize(k, BlockDepth, 1);
        int maxHeight = Blocks.EvenSize(m, BlockHeight(k) * sizeof(double) / sizeof(T), tileRows);

        // A transposed B with long rows is copied a cache line's width at a time.
        bool packB = b.IsTransposed && m > 2 * tileRows && (long)b.View.Stride * maxDepth * sizeof(T) > UnpackedBytes;
        int strip = packB ? 64 / sizeof(T) : n;
        TileProduct<T> product = Describe(alpha, a, b, beta, c);
        (nint rowStepA, nint columnStepA) = a.IsTransposed ? (a.View.Stride, 1) : (1, a.View.Stride);
        nint rowStepB = product.RowStepB;
        product.StrideA = tileRows;
        product.RowStepB = packB ? strip : rowStepB;
        using var work = Workspace.Open();
        Span<T> scratchA = work.Vector<T>((maxHeight + tileRows) * maxDepth);
        Span<T> scratchB = work.Vector<T>(packB ? strip * maxDepth : 0);
        fixed (T* pa = &Origin(a.View), pb = &Origin(b.View), pc = &Origin(c), packedA = scratchA, packedB = scratchB)
        {
            for (int p = 0; p < k; p += maxDepth, product.Adds = true)
            {
                int depth = product.Depth = Math.Min(maxDepth, k - p);
                product.TileStepA = tileRows * depth;
                for (int i = 0, height; i < m; i += height)
                {
                    height = m - i < maxHeight + lanes ? m - i : maxHeight;
                    Pack(pa + (i * rowStepA) + (p * columnStepA), a.View.Stride, a.IsTransposed, packedA, height, depth, lanes);
                    for (int j = 0; j < n; j += strip)
                    {
                        int width = Math.Min(strip, n - j);
                        T* right = pb + (p * rowStepB) + (j * product.ColumnStepB);
                        if (packB)
                        {
                            CopyKernel.Straight(right, rowStepB, packedB, strip, width, depth, conjugate: false);
                        }

                        product.Run(packedA, packB ? packedB : right, pc + i + (j * product.StrideC), height, width);
                    }
                }
            }
        }
    }

    /// <summary>Lays a block of A out tile by tile, in the order the kernel reads it.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Pack<T>(T* a, nint stride, bool transposed, T* packed, int rows, int depth, int lanes)
        where T : unmanaged, INumberBase<T>
    {
        // A few columns at a time, so that each is read from top to bottom.
        int tileRows = 3 * lanes, group = transposed ? depth : 16;
        for (int p = 0; p < depth; p += group)
        {
            T* to = packed + (p * tileRows);
            for (int i = 0, height; i < rows; i += height, to += tileRows * depth)
            {
                height = TileProduct<T>.NextHeight(rows - i, lanes);
                if (transposed)
                {
                    CopyKernel.Transposed(a + (i * stride), stride, to, tileRows, depth, height, conjugate: false);
                }
                else
                {
                    CopyKernel.Straight(
                        a + i + (p * stride), stride, to, tileRows, height, Math.Min(group, depth - p), conjugate: false);
                }
            }
        }
    }

    /// <summary>Fills a C of too few rows up to one vector.</summary>
    private static void MultiplyPadded<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        MatrixView<T> left = work.Zeros<T>(Lanes<T>(), a.Columns), result = work.Zeros<T>(Lanes<T>(), c.Columns);
        Blas.Copy(a, left.RowRange(0, c.Rows));
        if (beta != T.Zero)
        {
            Blas.Copy<T>(c, result.RowRange(0, c.Rows));
        }

        Multiply(alpha, left, b, beta, result);
        Blas.Copy<T>(result.RowRange(0, c.Rows), c);
    }

    /// <summary>A product with a vector that is conjugated or has gaps, through contiguous copies.</summary>
    private static void MultiplyGathered<T>(
        Panel<T> a, in MatrixView<T> shape, bool transposed, T alpha, T* x, nint stepX, bool conjugateX, T beta, T* y, nint stepY)
        where T : unmanaged, INumberBase<T>
    {
        using var work = Workspace.Open();
        (int inputs, int outputs) = transposed ? (shape.Rows, shape.Columns) : (shape.Columns, shape.Rows);
        fixed (T* input = work.Vector<T>(inputs), output = work.Vector<T>(outputs))
        {
            CopyKernel.Straight(x, stepX, input, 1, 1, inputs, conjugateX);
            CopyKernel.Straight(y, stepY, output, 1, 1, outputs, conjugate: false);
            if (transposed)
            {
                a.MultiplyTransposed(inputs, outputs, alpha, input, beta, output);
            }
            else
            {
                a.Multiply(outputs, inputs, alpha, input, 1, beta, output);
            }

            CopyKernel.Straight(output, 1, y, stepY, 1, outputs, conjugate: false);
        }
    }
}
