using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace Han.Dense;

/// <summary>
/// A register of doubles. A kernel that is generic over it is written once and compiled for each width. This is needed because
/// <see cref="Vector{T}"/> stays at 256 bits on processors that have 512.
/// </summary>
/// <remarks>
/// Mark such a kernel NoInlining. Inlined into a small caller it exhausts the JIT's budget, and its operators become calls.
/// </remarks>
internal interface ILanes<TSelf>
    where TSelf : unmanaged, ILanes<TSelf>
{
    static abstract int Count { get; }

    /// <summary>The integers 0, 1, 2 and so on, as bits.</summary>
    static abstract TSelf Indices { get; }

    static abstract implicit operator TSelf(double everyLane);

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf operator &(TSelf a, TSelf b);

    static abstract TSelf operator ^(TSelf a, TSelf b);

    static abstract TSelf operator <<(TSelf a, int bits);

    /// <summary>a b + c, fused where the processor can.</summary>
    static abstract TSelf Fma(TSelf a, TSelf b, TSelf c);

    /// <summary>All bits set in the lanes where a &lt; b.</summary>
    static abstract TSelf LessThan(TSelf a, TSelf b);

    static abstract TSelf Abs(TSelf a);

    static abstract TSelf Sqrt(TSelf a);

    static abstract TSelf Log(TSelf a);

    /// <summary>Reads as many singles as there are lanes.</summary>
    static abstract unsafe TSelf Widen(float* singles);

    /// <summary>Exchanges real and imaginary parts.</summary>
    static abstract TSelf SwapParts(TSelf a);

    /// <summary>The sum of the even lanes and the sum of the odd ones.</summary>
    static abstract Vector128<double> SumPairs(TSelf a);
}

/// <summary>The runtime's own width: 256 bits with AVX2, otherwise 128.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Narrow(Vector<double> lanes) : ILanes<Narrow>
{
    private readonly Vector<double> v = lanes;

    public static int Count => Vector<double>.Count;

    public static Narrow Indices => new(Vector.AsVectorDouble(Vector<long>.Indices));

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Narrow(double everyLane) => new(new(everyLane));

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator +(Narrow a, Narrow b) => new(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator -(Narrow a, Narrow b) => new(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator *(Narrow a, Narrow b) => new(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator /(Narrow a, Narrow b) => new(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator &(Narrow a, Narrow b) => new(a.v & b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator ^(Narrow a, Narrow b) => new(a.v ^ b.v);

    [MethodImpl(AggressiveInlining)]
    public static Narrow operator <<(Narrow a, int bits) => new(a.v << bits);

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Narrow(Vector<double> lanes) => new(lanes);

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Vector<double>(Narrow a) => a.v;

    [MethodImpl(AggressiveInlining)]
    public static Narrow Fma(Narrow a, Narrow b, Narrow c) => new(Vector.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static Narrow LessThan(Narrow a, Narrow b) => new(Vector.LessThan<double>(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Narrow Abs(Narrow a) => new(Vector.Abs(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Narrow Sqrt(Narrow a) => new(Vector.SquareRoot(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Narrow Log(Narrow a) => new(Vector.Log(a.v));

    [MethodImpl(AggressiveInlining)]
    public static unsafe Narrow Widen(float* singles) => new(
        Count == 2 ? Vector128.WidenLower(Vector128.CreateScalarUnsafe(Simd.Load<double>(singles)).AsSingle()).AsVector()
        : Count == 4 ? Vector256.WidenLower(Vector128.Load(singles).ToVector256Unsafe()).AsVector()
        : Vector512.WidenLower(Vector256.Load(singles).ToVector512Unsafe()).AsVector());

    [MethodImpl(AggressiveInlining)]
    public static Narrow SwapParts(Narrow a) => new(
        Count == 2 ? Vector128.Shuffle(a.v.AsVector128(), Vector128.Create(1, 0)).AsVector()
        : Count == 4 ? Vector256.Shuffle(a.v.AsVector256(), Vector256.Create(1, 0, 3, 2)).AsVector()
        : Vector512.Shuffle(a.v.AsVector512(), Vector512.Create(1, 0, 3, 2, 5, 4, 7, 6)).AsVector());

    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> SumPairs(Narrow a) =>
        Count == 2 ? a.v.AsVector128()
        : Count == 4 ? a.v.AsVector256().GetLower() + a.v.AsVector256().GetUpper()
        : Wide.SumPairs(new(a.v.AsVector512()));
}

/// <summary>512 bits.</summary>
[method: MethodImpl(AggressiveInlining)]
internal readonly struct Wide(Vector512<double> lanes) : ILanes<Wide>
{
    private readonly Vector512<double> v = lanes;

    /// <summary>Lets tests take the 512-bit paths, slowly, on a processor without them. Set it before any work starts.</summary>
    public static bool IsEmulated { get; set; }

    public static bool IsUsed => System.Runtime.Intrinsics.X86.Avx512F.IsSupported || IsEmulated;

    public static int Count => 8;

    public static Wide Indices => new(Vector512<long>.Indices.AsDouble());

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Wide(double everyLane) => new(Vector512.Create(everyLane));

    [MethodImpl(AggressiveInlining)]
    public static Wide operator +(Wide a, Wide b) => new(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator -(Wide a, Wide b) => new(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator *(Wide a, Wide b) => new(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator /(Wide a, Wide b) => new(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator &(Wide a, Wide b) => new(a.v & b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator ^(Wide a, Wide b) => new(a.v ^ b.v);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator <<(Wide a, int bits) => new(a.v << bits);

    [MethodImpl(AggressiveInlining)]
    public static Wide Fma(Wide a, Wide b, Wide c) => new(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static Wide LessThan(Wide a, Wide b) => new(Vector512.LessThan(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Wide Abs(Wide a) => new(Vector512.Abs(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Wide Sqrt(Wide a) => new(Vector512.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Wide Log(Wide a) => new(Vector512.Log(a.v));

    [MethodImpl(AggressiveInlining)]
    public static unsafe Wide Widen(float* singles) => new(Vector512.WidenLower(Vector256.Load(singles).ToVector512Unsafe()));

    [MethodImpl(AggressiveInlining)]
    public static Wide SwapParts(Wide a) => new(Vector512.Shuffle(a.v, Vector512.Create(1, 0, 3, 2, 5, 4, 7, 6)));

    [MethodImpl(AggressiveInlining)]
    public static Vector128<double> SumPairs(Wide a)
    {
        Vector256<double> half = a.v.GetLower() + a.v.GetUpper();
        return half.GetLower() + half.GetUpper();
    }
}
