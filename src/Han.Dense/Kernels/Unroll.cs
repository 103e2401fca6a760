namespace Han.Dense;

/// <summary>A count known to the JIT, which compiles a kernel once for each and drops the branches on it.</summary>
internal interface IUnroll
{
    static abstract int Count { get; }
}

/// <summary>The counts that kernels are compiled for.</summary>
internal static class Unroll
{
    public readonly struct One : IUnroll
    {
        public static int Count => 1;
    }

    public readonly struct Two : IUnroll
    {
        public static int Count => 2;
    }

    public readonly struct Three : IUnroll
    {
        public static int Count => 3;
    }

    public readonly struct Four : IUnroll
    {
        public static int Count => 4;
    }
}
