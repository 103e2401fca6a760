using System.Numerics;
using System.Runtime.InteropServices;
using Han.Dense;

namespace Benchmarks;

/// <summary>
/// The dense operations at the shapes the library uses. Those that work in place include a copy of their input.
/// </summary>
internal static class DenseCases<T>
    where T : unmanaged, INumberBase<T>
{
    public static readonly Dictionary<string, Func<Action>> All = new()
    {
        ["gemm 1x2x2"] = () => Gemm(1, 2, 2, Op.None),
        ["gemm 1x27x5"] = () => Gemm(1, 27, 5, Op.None),
        ["gemm 1x5x27"] = () => Gemm(1, 5, 27, Op.None),
        ["gemm 1x27x5 T"] = () => Gemm(1, 27, 5, Op.Adjoint),
        ["gemm 1x5x27 T"] = () => Gemm(1, 5, 27, Op.Adjoint),
        ["gemm 1x15x100"] = () => Gemm(1, 15, 100, Op.None),
        ["gemm 1x100x15 T"] = () => Gemm(1, 100, 15, Op.Transpose),
        ["gemm 1x64x64"] = () => Gemm(1, 64, 64, Op.None),
        ["gemm 1x64x64 T"] = () => Gemm(1, 64, 64, Op.Transpose),
        ["gemm 2x27x5"] = () => Gemm(2, 27, 5, Op.None),
        ["gemm 5x5x5"] = () => Gemm(5, 5, 5, Op.None),
        ["gemm 32x27x5"] = () => Gemm(32, 27, 5, Op.None),
        ["gemm 32x32x32"] = () => Gemm(32, 32, 32, Op.Adjoint),
        ["gemm 32x400x400 T"] = () => Gemm(32, 400, 400, Op.Adjoint),
        ["gemm 1000x1000x24"] = () => Gemm(1000, 1000, 24, Op.None),
        ["gemm 24x1000x1000"] = () => Gemm(24, 1000, 1000, Op.None),
        ["gemm 600x600x600 T"] = () => Gemm(600, 600, 600, Op.Adjoint),
        ["trsm 5x5 by 27"] = () => Solve(Side.Left, 5, 27),
        ["trsm 600x600 by 400"] = () => Solve(Side.Left, 600, 400),
        ["trsm 1 by 44x44"] = () => Solve(Side.Right, 44, 1),
        ["trsm 32 by 44x44"] = () => Solve(Side.Right, 44, 32),
        ["packed product 1x32"] = () => Packed(1, 32, (l, x, y) => PackedLower.MultiplySymmetric(x, l, Op.Adjoint, y)),
        ["packed product 32x32"] = () => Packed(32, 32, (l, x, y) => PackedLower.MultiplySymmetric(x, l, Op.Adjoint, y)),
        ["packed solve 1x27"] = () => Packed(1, 27, (l, x, _) => PackedLower.SolveRight(l, Op.None, x)),
        ["packed solve 1x27 T"] = () => Packed(1, 27, (l, x, _) => PackedLower.SolveRight(l, Op.Adjoint, x)),
        ["packed solve 32x27"] = () => Packed(32, 27, (l, x, _) => PackedLower.SolveRight(l, Op.None, x)),
        ["cholesky 10 count 5"] = () => InPlace(Dominant(10), a => Cholesky.Factorize(a, 5)),
        ["cholesky 32 count 27"] = () => InPlace(Dominant(32), a => Cholesky.Factorize(a, 27)),
        ["cholesky 200"] = () => InPlace(Dominant(200), a => Cholesky.Factorize(a, 200)),
        ["cholesky 1000"] = () => InPlace(Dominant(1000), a => Cholesky.Factorize(a, 1000)),
        ["lu 500"] = () => InPlace(Random(500, 500), a => Lu.Factorize(a, stackalloc int[500])),
        ["qr 64x44"] = () => Factorize(64, 44),
        ["qr 200x130"] = () => Factorize(200, 130),
        ["qr 900x600"] = () => Factorize(900, 600),
        ["apply 1 by 64x44"] = () => Apply(1, 64, 44),
        ["apply 32 by 64x44"] = () => Apply(32, 64, 44),
        ["apply 200 by 200x130"] = () => Apply(200, 200, 130),
        ["pivoted 80x10 rank 5"] = () => Pivoted(80, 10, 5),
        ["pivoted 130x32 rank 5"] = () => Pivoted(130, 32, 5),
        ["pivoted 100x64 rank 20"] = () => Pivoted(100, 64, 20),
        ["pivoted 25x150 rank 18"] = () => Pivoted(25, 150, 18),
        ["pivoted 40x20000 rank 30"] = () => Pivoted(40, 20000, 30),
        ["pivoted 192x128 rank 77"] = () => Pivoted(192, 128, 77),
        ["pivoted 384x256 rank 154"] = () => Pivoted(384, 256, 154),
        ["pivoted 600x400 rank 240"] = () => Pivoted(600, 400, 240),
        ["pivoted 1200x800 rank 480"] = () => Pivoted(1200, 800, 480),
    };

    public static MatrixView<T> Random(int rows, int columns)
    {
        var random = new SplitMix(rows, columns);
        var a = new MatrixView<T>(rows, columns);
        foreach (ref T entry in a.Span)
        {
            entry = Scalar.FromComplex<T>(new(random.NextDouble() - 0.5, random.NextDouble() - 0.5));
        }

        return a;
    }

    /// <summary>Zeros on a cache line's boundary, as a <see cref="Workspace"/> hands out.</summary>
    private static MatrixView<T> Aligned(int rows, int columns)
    {
        T[] array = GC.AllocateArray<T>((rows * columns) + 8, pinned: true);
        int offset = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & 63) / Marshal.SizeOf<T>();
        return new(array, offset, rows, columns, rows);
    }

    private static MatrixView<T> Dominant(int n)
    {
        MatrixView<T> a = Random(n, n);
        for (int j = 0; j < n; j++)
        {
            a[j, j] = Scalar.FromReal<T>(n);
        }

        return a;
    }

    private static Action InPlace(MatrixView<T> input, Action<MatrixView<T>> operation)
    {
        MatrixView<T> copy = Aligned(input.Rows, input.Columns);
        return () =>
        {
            Blas.Copy<T>(input, copy);
            operation(copy);
        };
    }

    private static Action Gemm(int m, int n, int k, Op op)
    {
        MatrixView<T> a = Random(m, k), c = Aligned(m, n);
        Operand<T> b = new(op == Op.None ? Random(k, n) : Random(n, k), op);
        return () => Blas.Gemm(T.One, a, b, T.One, c);
    }

    private static Action Solve(Side side, int n, int count)
    {
        Operand<T> a = Dominant(n);
        return InPlace(
            side == Side.Left ? Random(n, count) : Random(count, n), b => Triangular.Solve(side, Triangle.Upper, a, b));
    }

    private static Action Packed(int m, int n, Action<T[], MatrixView<T>, MatrixView<T>> operation)
    {
        T[] packed = new T[PackedLower.Length(n)];
        MatrixView<T> y = Aligned(m, n);
        PackedLower.Pack(Dominant(n), packed);
        return InPlace(Random(m, n), x => operation(packed, x, y));
    }

    private static Action Factorize(int m, int n)
    {
        T[] tau = new T[n];
        return InPlace(Random(m, n), a => Qr.Factorize(a, tau));
    }

    private static Action Apply(int count, int m, int n)
    {
        MatrixView<T> factors = Random(m, n), c = Random(count, m);
        T[] tau = new T[n];
        Qr.Factorize(factors, tau);
        return () => Qr.Apply(Side.Right, Op.None, factors, tau, c);
    }

    private static Action Pivoted(int m, int n, int rank)
    {
        int[] order = new int[n];
        MatrixView<T> graded = Random(m, n), u = Random(m, Math.Min(m, n)), v = Random(u.Columns, n);
        for (int j = 0; j < u.Columns; j++)
        {
            // Ten digits over the rank, then a floor that keeps subnormal numbers out.
            Vectors.ScaleReal(u.Column(j), Math.Max(Math.Pow(1e-10, (double)j / rank), 1e-20));
        }

        Blas.Gemm(T.One, u, v, T.Zero, graded);
        return InPlace(graded, a => PivotedQr.Factorize(a, 0, rank, order, out _));
    }
}
