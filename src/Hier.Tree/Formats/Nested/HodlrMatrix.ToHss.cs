namespace Hier.Tree;

public sealed partial class HodlrMatrix<T>
{
    /// <summary>The same matrix in HSS form, within the same tolerance. It reads no entries.</summary>
    /// <param name="cancellationToken">Stops the conversion.</param>
    public HssMatrix<T> ToHss(CancellationToken cancellationToken = default) => HodlrNesting<T>.Convert(this, cancellationToken);
}
