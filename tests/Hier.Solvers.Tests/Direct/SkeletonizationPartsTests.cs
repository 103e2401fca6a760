using Hier.Tree;

namespace Hier.Solvers.Tests;

/// <summary>The storage and the schedule under the factorization of H² matrices.</summary>
public class SkeletonizationPartsTests
{
    [Fact]
    public void BlocksNeverOverlapAndFreedMemoryIsUsedAgain()
    {
        var random = new Random(1);
        BlockHeap<double> heap = new(limit: 8_000_000);
        var slots = new BlockHeap<double>.Block?[200];
        HashSet<double[]> slabs = [];
        for (int step = 0; step < 20_000; step++)
        {
            int slot = random.Next(slots.Length);
            Assert.Equal(-1, slots[slot]?.View.Span.IndexOfAnyExcept(slot) ?? -1);
            heap.Replace(ref slots[slot], heap.Take(random.Next(60), random.Next(60), (Lifetime)random.Next(3)));
            slots[slot]!.View.Span.Fill(slot);
            slabs.Add(slots[slot]!.View.Array);
        }

        Assert.InRange(slabs.Sum(slab => slab.Length) * sizeof(double), heap.Bytes, 2 * heap.Bytes);
        Assert.Throws<MemoryLimitException>(() => heap.Take(1000, 1000));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TasksThatShareAResourceRunInOneOrderOnAnyThreads(bool reverse)
    {
        var random = new Random(2);
        int[][] needs = [.. Enumerable.Range(0, 600).Select(task => new[] { task / 2, 300 + random.Next(100) })];
        Schedule schedule = new(needs, 400);
        List<int>[] Users(bool backwards, int threads)
        {
            List<int>[] users = [.. Enumerable.Range(0, 400).Select(_ => new List<int>())];
            schedule.Run(backwards, threads, task => Array.ForEach(needs[task], resource => users[resource].Add(task)));
            return users;
        }

        List<int>[] expected = Users(backwards: false, threads: 1);
        Array.ForEach(expected, users => users.Reverse(0, reverse ? users.Count : 0));
        Assert.Equal(2 * needs.Length, expected.Sum(users => users.Count));
        Assert.Equal(expected, Users(reverse, threads: 4));
    }

    [Fact]
    public void AFailureOrACancellationLeavesNoThreadWaiting()
    {
        Schedule schedule = new([.. Enumerable.Range(0, 400).Select(task => new[] { task, task + 1 })], 401);
        for (int last = 0; last < 300; last += 7)
        {
            using var source = new CancellationTokenSource();
            Assert.Throws<DivideByZeroException>(() => schedule.Run(reverse: false, 4, task => _ = 1 / (task - last)));
            Assert.Throws<OperationCanceledException>(() => schedule.Run(
                reverse: false, 4, task => (task == last ? source : null)?.Cancel(), source.Token));
        }
    }
}
