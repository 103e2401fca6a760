namespace Han.Dense;

/// <summary>
/// The SplitMix64 generator. Each task seeds its own stream for nothing, which <see cref="Random"/> cannot, so results do
/// not depend on the order in which threads run, nor on the runtime's version.
/// </summary>
internal struct SplitMix(long seed, long stream = 0)
{
    private ulong state = Mix(Mix((ulong)seed + Gamma) + (ulong)stream);

    private const ulong Gamma = 0x9E3779B97F4A7C15;

    public ulong NextBits() => Mix(state += Gamma);

    /// <summary>Uniform on 0 … bound − 1.</summary>
    public int Next(int bound) => (int)(((NextBits() >> 32) * (ulong)bound) >> 32);

    /// <summary>Uniform on [0, 1).</summary>
    public double NextDouble() => (NextBits() >> 11) * (1.0 / (1L << 53));

    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
