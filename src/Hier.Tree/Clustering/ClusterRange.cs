namespace Hier.Tree;

/// <summary>Clusters with consecutive numbers: a level of a tree, or its part in one subtree.</summary>
internal readonly record struct ClusterRange(int First, int Count)
{
    public int End => First + Count;

    /// <summary>The first number that passes a test which all later ones pass too, or else the end.</summary>
    public int FirstThat(Func<int, bool> passes)
    {
        int first = First;
        for (int end = End; first < end;)
        {
            int middle = (first + end) >>> 1;
            (first, end) = passes(middle) ? (first, middle) : (middle + 1, end);
        }

        return first;
    }

    public Enumerator GetEnumerator() => new(First - 1, End);

    internal struct Enumerator(int before, int end)
    {
        public int Current { get; private set; } = before;

        public bool MoveNext() => ++Current < end;
    }
}
