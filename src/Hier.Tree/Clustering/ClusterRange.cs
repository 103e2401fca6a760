namespace Hier.Tree;

/// <summary>Clusters with consecutive numbers: a level of a tree, or its part in one subtree.</summary>
internal readonly record struct ClusterRange(int First, int Count)
{
    public int End => First + Count;

    public Enumerator GetEnumerator() => new(First - 1, End);

    internal struct Enumerator(int before, int end)
    {
        public int Current { get; private set; } = before;

        public bool MoveNext() => ++Current < end;
    }
}
