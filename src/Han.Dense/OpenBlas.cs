using System.Numerics;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Han.Dense;

/// <summary>
/// The installed OpenBLAS, bound for GEMM. Its thread count belongs to the whole process. It is 1 while any of our products runs,
/// so that the rounding does not depend on it, and is put back when the last of them ends.
/// </summary>
internal sealed unsafe class OpenBlas
{
    private const int ColumnMajor = 102, NoTranspose = 111, Transpose = 112, Adjoint = 113, Conjugate = 114, Pthreads = 1;

    private static readonly Lazy<(OpenBlas? Library, string Status)> Installed = new(() => Load(
        OperatingSystem.IsWindows() ? "libopenblas.dll" : OperatingSystem.IsMacOS() ? "libopenblas.dylib" : "libopenblas.so.0"));

    private readonly delegate* unmanaged[Cdecl]<
        int, int, int, int, int, int, double, void*, int, void*, int, double, void*, int, void> dgemm;

    private readonly delegate* unmanaged[Cdecl]<
        int, int, int, int, int, int, void*, void*, int, void*, int, void*, void*, int, void> zgemm;

    private readonly delegate* unmanaged[Cdecl]<int> getThreads;
    private readonly delegate* unmanaged[Cdecl]<int, void> setThreads;
    private readonly object gate = new();
    private int callers, hostThreads;

    private OpenBlas(nint handle, string build)
    {
        Match most = Regex.Match(build, @"MAX_THREADS=(\d{1,6})");
        MaxCallers = Math.Clamp(most.Success ? int.Parse(most.Groups[1].ValueSpan, null) : 1, 1, Environment.ProcessorCount);
        getThreads = (delegate* unmanaged[Cdecl]<int>)NativeLibrary.GetExport(handle, "openblas_get_num_threads");
        setThreads = (delegate* unmanaged[Cdecl]<int, void>)NativeLibrary.GetExport(handle, "openblas_set_num_threads");
        dgemm =
            (delegate* unmanaged[Cdecl]<int, int, int, int, int, int, double, void*, int, void*, int, double, void*, int, void>)
            NativeLibrary.GetExport(handle, "cblas_dgemm");
        zgemm = (delegate* unmanaged[Cdecl]<int, int, int, int, int, int, void*, void*, int, void*, int, void*, void*, int, void>)
            NativeLibrary.GetExport(handle, "cblas_zgemm");
    }

    /// <summary>The library, loaded at first use; null if it is missing or unfit.</summary>
    public static OpenBlas? Instance => Installed.Value.Library;

    /// <summary>What loaded, or why nothing did.</summary>
    public static string Status => Installed.Value.Status;

    /// <summary>OpenBLAS has buffers for twice its MAX_THREADS callers and crashes beyond. Half are left to the host.</summary>
    public int MaxCallers { get; }

    /// <summary>The thread count that the host program sees.</summary>
    public int ThreadCount
    {
        get => getThreads();
        set => setThreads(value);
    }

    public static (OpenBlas? Library, string Status) Load(string name)
    {
        if (!NativeLibrary.TryLoad(name, typeof(OpenBlas).Assembly, null, out nint handle))
        {
            return (null, $"not loaded: {name} was not found");
        }

        try
        {
            nint text = ((delegate* unmanaged[Cdecl]<nint>)NativeLibrary.GetExport(handle, "openblas_get_config"))();
            string build = Marshal.PtrToStringAnsi(text)?.Trim() ?? "";
            if (build.Contains("USE64BITINT", StringComparison.Ordinal))
            {
                return (null, $"not used: {name} takes 64-bit indices");
            }

            // The serial build may not be called from two threads, and the OpenMP build keeps a thread count for each caller.
            if (((delegate* unmanaged[Cdecl]<int>)NativeLibrary.GetExport(handle, "openblas_get_parallel"))() != Pthreads)
            {
                return (null, $"not used: {name} is not the pthread build, which alone is safe to call from several threads");
            }

            var library = new OpenBlas(handle, build);
            return library.MultipliesCorrectly<double>() && library.MultipliesCorrectly<Complex>()
                ? (library, $"loaded {name} ({build})")
                : (null, $"not used: {name} got a test product wrong");
        }
        catch (EntryPointNotFoundException exception)
        {
            return (null, $"not used: {name} lacks a function. {exception.Message}");
        }
    }

    /// <summary>C := αAB + βC for operands that are not empty.</summary>
    public void Multiply<T>(T alpha, in Operand<T> a, in Operand<T> b, T beta, in MatrixView<T> c)
        where T : unmanaged, INumberBase<T>
    {
        int m = c.Rows, n = c.Columns, k = a.Columns, lda = Leading(a.View), ldb = Leading(b.View), ldc = Leading(c);
        fixed (T* pa = &Simd.Origin(a.View), pb = &Simd.Origin(b.View), pc = &Simd.Origin(c))
        {
            Enter();
            if (Scalar.IsComplex<T>())
            {
                zgemm(ColumnMajor, Code(a), Code(b), m, n, k, &alpha, pa, lda, pb, ldb, &beta, pc, ldc);
            }
            else
            {
                dgemm(ColumnMajor, Code(a), Code(b), m, n, k, Scalar.Real(alpha), pa, lda, pb, ldb, Scalar.Real(beta), pc, ldc);
            }

            Leave();
        }
    }

    private void Enter()
    {
        lock (gate)
        {
            while (callers == MaxCallers)
            {
                Monitor.Wait(gate);
            }

            // A count other than 1 is the host's, even if it was set while another of our products ran.
            int threads = ThreadCount;
            hostThreads = callers++ == 0 || threads != 1 ? threads : hostThreads;
            ThreadCount = 1;
        }
    }

    private void Leave()
    {
        lock (gate)
        {
            if (--callers == 0 && ThreadCount == 1)
            {
                ThreadCount = hostThreads;
            }

            Monitor.Pulse(gate);
        }
    }

    private static int Leading<T>(in MatrixView<T> a)
        where T : unmanaged, INumberBase<T> => Math.Max(a.Stride, a.Rows);

    private static int Code<T>(in Operand<T> a)
        where T : unmanaged, INumberBase<T> =>
        a.IsTransposed ? (a.IsConjugated ? Adjoint : Transpose) : (a.IsConjugated ? Conjugate : NoTranspose);

    /// <summary>Checks a product of small integers, which is exact.</summary>
    private bool MultipliesCorrectly<T>()
        where T : unmanaged, INumberBase<T>
    {
        const int Order = 9;
        using var work = Workspace.Open();
        MatrixView<T> a = work.Matrix<T>(Order, Order), c = work.Zeros<T>(Order, Order);
        for (int i = 0; i < Order * Order; i++)
        {
            a.Span[i] = Scalar.FromComplex<T>(new Complex((i % 7) - 3, (i % 5) - 2));
        }

        Multiply(T.One, a.Conjugated, a.Transposed, T.Zero, c);
        for (int i = 0; i < Order * Order; i++)
        {
            for (int p = 0; p < Order; p++)
            {
                c.Span[i] -= Scalar.Conjugate(a[i % Order, p]) * a[i / Order, p];
            }

            if (c.Span[i] != T.Zero)
            {
                return false;
            }
        }

        return true;
    }
}
