namespace Hier.Solvers;

/// <summary>The method behind a <see cref="Factorization{T}"/>.</summary>
public enum FactorizationRoute
{
    /// <summary>LU or Cholesky on all the entries, for a matrix that is small or does not compress.</summary>
    Dense,

    /// <summary>An HSS matrix and its ULV factors, where ranks stay low: on lines and curves, and for smooth kernels.</summary>
    Hss,

    /// <summary>An H² matrix and its recursive skeletonization, for planes and surfaces.</summary>
    H2,

    /// <summary>
    /// An H² matrix, solved by a Krylov method with loose factors as preconditioner, for volumes. The determinant needs accurate
    /// factors, which are computed when it is first asked for.
    /// </summary>
    Iterative,

    /// <summary>The methods for Toeplitz and circulant matrices, which rest on the Fourier transform.</summary>
    Fourier,
}
