using System.Diagnostics;

namespace Benchmarks;

/// <summary>Wall-clock times, in seconds.</summary>
internal static class Timing
{
    public static double Seconds(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>The median of at least five runs, and of as many as fit in half a second.</summary>
    public static double Median(Action action)
    {
        List<double> times = [];
        while (times.Count < 5 || times.Sum() < 0.5)
        {
            times.Add(Seconds(action));
        }

        return Median(times);
    }

    public static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return sorted[sorted.Length / 2];
    }
}
