using System.Runtime.CompilerServices;

namespace Hier.Tree;

/// <summary>Numbers grouped by small keys, in two arrays. Each group keeps the order in which its members were given.</summary>
internal sealed class Groups
{
    private readonly int[] starts, members;

    /// <param name="keyCount">One more than the largest key.</param>
    /// <param name="count">The number of members in all.</param>
    /// <param name="item">Gives each member and its key.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Groups(int keyCount, int count, Func<int, (int Key, int Member)> item)
    {
        (starts, members) = (new int[keyCount + 1], new int[count]);
        for (int k = 0; k < count; k++)
        {
            starts[item(k).Key]++;
        }

        for (int key = 0; key < keyCount; key++)
        {
            starts[key + 1] += starts[key];
        }

        // Filling each group from its end leaves the counter at its start.
        for (int k = count - 1; k >= 0; k--)
        {
            (int key, int member) = item(k);
            members[--starts[key]] = member;
        }
    }

    public ReadOnlySpan<int> this[int key] => members.AsSpan(starts[key]..starts[key + 1]);
}
