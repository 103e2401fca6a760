using Han.Dense;

namespace Han.Compression;

/// <summary>The sum or the product of two kernels.</summary>
internal sealed class CombinedKernel(Kernel left, Kernel right, bool isProduct) : Kernel
{
    /// <summary>The entries that go through both operands at once, so that they stay in the first cache.</summary>
    private const int Run = 1024;

    public Kernel Left { get; } = left ?? throw new ArgumentNullException(nameof(left));

    public Kernel Right { get; } = right ?? throw new ArgumentNullException(nameof(right));

    internal override IEnumerable<RadialTerm> Terms => Left.Terms.Concat(Right.Terms);

    internal override double AtZero => isProduct ? Left.AtZero * Right.AtZero : Left.AtZero + Right.AtZero;

    internal override bool IsRadial => Left.IsRadial && Right.IsRadial;

    internal override double Support => isProduct ? Math.Min(Left.Support, Right.Support) : Math.Max(Left.Support, Right.Support);

    /// <summary>Overwrites the values of the left operand by those of the whole.</summary>
    public void Combine(Span<double> values, ReadOnlySpan<double> ofRight)
    {
        if (isProduct)
        {
            Vectors.Weigh(values, ofRight);
        }
        else
        {
            Vectors.Add(ofRight, values);
        }
    }

    internal override bool IsPositiveDefiniteIn(int dimension) =>
        Left.IsPositiveDefiniteIn(dimension) && Right.IsPositiveDefiniteIn(dimension);

    internal override void Apply(Span<double> values, bool squared)
    {
        using var work = Workspace.Open();
        Span<double> spare = work.Vector<double>(Run);
        for (int first = 0; first < values.Length; first += Run)
        {
            Span<double> part = values.Slice(first, Math.Min(Run, values.Length - first)), copy = spare[..part.Length];
            part.CopyTo(copy);
            Left.Apply(part, squared);
            Right.Apply(copy, squared);
            Combine(part, copy);
        }
    }

    internal override Kernel Times(double factor) =>
        new CombinedKernel(Left.Times(factor), isProduct ? Right : Right.Times(factor), isProduct);

    internal override Kernel Map(Func<RadialTerm, bool, RadialTerm> change, bool ownsAmplitude) =>
        new CombinedKernel(Left.Map(change, ownsAmplitude), Right.Map(change, ownsAmplitude: !isProduct), isProduct);
}
